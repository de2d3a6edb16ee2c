/** From a file to samples, with the browser's own decoders. */

import { aiffToWav } from "./aiff";
import { recordingsIn } from "./file-layout";
import { toMono } from "./samples";
import { wavFile } from "./wav";

/** Its message is for the visitor. */
export class UnreadableError extends Error {}

// A browser decodes a file whole, which takes 20 MB a minute, and closes a page that runs out of memory.
const LONGEST_MINUTES = 30;
const SURELY_SHORT_BYTES = 1e6; // under that length, even at the bit rate of speech
const LARGE_BYTES = 3e8; // too much to read only to find that it is too long
const CANNOT_DECODE = "This is not audio that this browser can read, or it is damaged.";
const HARMLESS_LOSS = { seconds: 1, share: 0.02 };
const PLAYING_RATE = 44100;

export interface Sound {
  channels: Float32Array<ArrayBuffer>[];
  /** The file is cut off or damaged, and a part of it is missing. */
  isIncomplete: boolean;
}

export async function decode(file: Blob, rate: number): Promise<Sound> {
  if (!file.size) throw new UnreadableError("The file is empty.");
  if ((await file.slice(0, 4).text()) === "MThd")
    throw new UnreadableError("This page reads audio only. The keynet command reads MIDI.");
  if (file.size > LARGE_BYTES) refuseIfLong(await statedSeconds(file));
  const recordings = recordingsIn(new Uint8Array(await file.arrayBuffer()));
  const isJoined = recordings.length > 1;
  const decoded = [];
  let [seconds, isIncomplete] = [0, false];
  for (const recording of recordings) {
    const audio = await withoutAiff(isJoined ? new Blob([recording.bytes]) : file);
    const expected = recording.seconds || (await statedSeconds(audio));
    if (audio.size > SURELY_SHORT_BYTES) refuseIfLong(seconds + expected);
    const channels = await channelsOf(audio, rate);
    const found = (channels[0]?.length ?? 0) / rate;
    seconds += found;
    refuseIfLong(seconds);
    isIncomplete ||= recording.isCutOff || isMuchShorter(found, expected);
    if (found) decoded.push(channels);
  }
  if (!decoded.length) throw new UnreadableError(CANNOT_DECODE);
  return { channels: isJoined ? [joined(decoded)] : decoded[0], isIncomplete };
}

/** The file in a form that the browser plays to its end. */
export async function playable(file: Blob): Promise<Blob> {
  if (recordingsIn(new Uint8Array(await file.arrayBuffer())).length === 1) return withoutAiff(file);
  const { channels } = await decode(file, PLAYING_RATE);
  return wavFile(channels, { channels: 1, rate: PLAYING_RATE, bytesPerSample: 4, isFloat: true });
}

async function withoutAiff(file: Blob): Promise<Blob> {
  return ((await file.slice(0, 4).text()) === "FORM" && aiffToWav(await file.arrayBuffer())) || file;
}

/** None where the browser cannot decode it. */
async function channelsOf(audio: Blob, rate: number) {
  const bytes = await audio.arrayBuffer();
  const decoded = await new OfflineAudioContext(1, 1, rate).decodeAudioData(bytes).catch(() => undefined);
  if (!decoded) return [];
  return Array.from({ length: decoded.numberOfChannels }, (_, index) =>
    decoded.getChannelData(index).slice(),
  );
}

/** In mono, as each recording has its own number of channels. */
function joined(recordings: Float32Array[][]) {
  const whole = new Float32Array(recordings.reduce((length, [first]) => length + first.length, 0));
  let start = 0;
  for (const channels of recordings) {
    whole.set(
      toMono(channels).map((sample) => sample / channels.length),
      start,
    );
    start += channels[0].length;
  }
  return whole;
}

function isMuchShorter(found: number, expected: number): boolean {
  if (!Number.isFinite(expected)) return !found;
  return expected - found > Math.max(HARMLESS_LOSS.seconds, HARMLESS_LOSS.share * expected);
}

function refuseIfLong(seconds: number) {
  if (Number.isFinite(seconds) && seconds > 60 * LONGEST_MINUTES) {
    throw new UnreadableError(
      `It is over ${LONGEST_MINUTES} minutes long. The keynet command reads any length.`,
    );
  }
}

/** The length that the browser reads from the file's header, or NaN. */
async function statedSeconds(audio: Blob): Promise<number> {
  const url = URL.createObjectURL(audio);
  const element = Object.assign(new Audio(), { preload: "metadata", src: url });
  await new Promise((resolve) => {
    element.onloadedmetadata = element.onerror = resolve;
    setTimeout(resolve, 2000); // a browser may put off loading, as in a tab that is hidden
  });
  const seconds = element.duration;
  element.removeAttribute("src");
  element.load();
  URL.revokeObjectURL(url);
  return seconds;
}
