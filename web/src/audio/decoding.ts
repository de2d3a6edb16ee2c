/** From a file to samples, with the browser's own decoders. */

import { aiffToWav } from "./aiff";

/** Its message is for the visitor. */
export class UnreadableError extends Error {}

// A browser decodes a file whole, which takes 20 MB a minute, and closes a page that runs out of memory.
const LONGEST_MINUTES = 30;
const SURELY_SHORT_BYTES = 1e6; // under that length, even at the bit rate of speech
const CANNOT_DECODE = "This is not audio that this browser can read, or it is damaged.";

/** The file in a form that the browser can decode and play. */
export async function playable(file: Blob): Promise<Blob> {
  if (!file.size) throw new UnreadableError("The file is empty.");
  const magic = await file.slice(0, 4).text();
  if (magic === "MThd")
    throw new UnreadableError("This page reads audio only. The keynet command reads MIDI.");
  return (magic === "FORM" && aiffToWav(await file.arrayBuffer())) || file;
}

/** The channels, at `rate` Hz. */
export async function decode(file: Blob, rate: number): Promise<Float32Array<ArrayBuffer>[]> {
  const audio = await playable(file);
  if (audio.size > SURELY_SHORT_BYTES) refuseIfLong(await statedSeconds(audio));
  const decoded = await new OfflineAudioContext(1, 1, rate)
    .decodeAudioData(await audio.arrayBuffer())
    .catch(() => Promise.reject(new UnreadableError(CANNOT_DECODE)));
  refuseIfLong(decoded.duration);
  return Array.from({ length: decoded.numberOfChannels }, (_, index) =>
    decoded.getChannelData(index).slice(),
  );
}

function refuseIfLong(seconds: number) {
  if (Number.isFinite(seconds) && seconds > 60 * LONGEST_MINUTES) {
    throw new UnreadableError(
      `It is over ${LONGEST_MINUTES} minutes long. The keynet command reads any length.`,
    );
  }
}

/** The length that the file's header gives, or NaN. */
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
