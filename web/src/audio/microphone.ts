/** The key of what the microphone has heard lately, by the rule of Python's `Listener`. */

import type { Model } from "../model/model";
import type { Estimate } from "../theory/estimate";
import { NO_KEY } from "../theory/keys";
import { argmax } from "../theory/timeline";
import { wavFile } from "./wav";

const WINDOW_SECONDS = 20;
const PATIENCE_MILLISECONDS = 2000; // for a second of sound, which a lost microphone never gives
// These are meant for speech, and take a held note for noise.
const UNPROCESSED = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };

/** Calls `onEstimate` after each second of sound, until `stop` is aborted. Rejects with a message for the visitor. */
export async function listen(model: Model, stop: AbortSignal, onEstimate: (estimate: Estimate) => void) {
  const stream = await openMicrophone();
  const context = new AudioContext();
  const release = () => {
    for (const track of stream.getTracks()) track.stop();
  };
  stop.addEventListener("abort", release);
  try {
    const recorder = await record(stream, context);
    const blocks: Float32Array<ArrayBuffer>[] = [];
    let wake = () => {};
    recorder.onmessage = ({ data }) => {
      if (blocks.push(data) > WINDOW_SECONDS) blocks.shift();
      wake();
    };
    const format = { channels: 1, rate: context.sampleRate, bytesPerSample: 4, isFloat: true };
    const following = { key: NO_KEY, seconds: WINDOW_SECONDS };
    while (!stop.aborted) {
      if (!stream.active) throw new Error("The microphone was disconnected.");
      if (blocks.length) {
        // Decoding is the one way to a good resampler that every browser has.
        const { estimate } = await model.analyse(wavFile(blocks, format), following);
        // At first, "no key" means only that too little has been heard.
        const isEarly = estimate.key === NO_KEY && argmax(estimate.probabilities) !== NO_KEY;
        if (!stop.aborted && !isEarly) onEstimate(estimate);
        following.key = estimate.key;
      }
      await new Promise<void>((resolve) => {
        wake = resolve;
        setTimeout(resolve, PATIENCE_MILLISECONDS);
      });
    }
  } finally {
    release();
    await context.close();
  }
}

async function openMicrophone(): Promise<MediaStream> {
  if (!navigator.mediaDevices)
    throw new Error("The microphone works only on a page that is served over HTTPS.");
  try {
    return await navigator.mediaDevices.getUserMedia({ audio: UNPROCESSED });
  } catch (error) {
    const isRefused = error instanceof DOMException && error.name === "NotAllowedError";
    throw new Error(
      isRefused
        ? "The microphone is blocked. Allow it in the browser's settings for this page."
        : "No microphone could be opened.",
    );
  }
}

/** The port on which each second of samples comes. */
async function record(stream: MediaStream, context: AudioContext) {
  await context.audioWorklet.addModule("recorder.js");
  const mono = { numberOfOutputs: 0, channelCount: 1, channelCountMode: "explicit" } as const;
  const recorder = new AudioWorkletNode(context, "recorder", mono);
  context.createMediaStreamSource(stream).connect(recorder);
  void context.resume(); // a browser may start it suspended, so long after the click
  return recorder.port;
}
