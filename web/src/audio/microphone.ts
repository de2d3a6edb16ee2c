/** The key of what the microphone has heard lately. */

import type { Model } from "../model/model";
import type { Estimate } from "../theory/estimate";
import { wavFile } from "./wav";

const WINDOW_SECONDS = 20;
const UPDATE_MILLISECONDS = 1000;
// These are meant for speech, and take a held note for noise.
const UNPROCESSED = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };

/** Calls `onEstimate` about once a second until `stop` is aborted. Rejects with a message for the visitor. */
export async function listen(model: Model, stop: AbortSignal, onEstimate: (estimate: Estimate) => void) {
  const stream = await openMicrophone();
  const context = new AudioContext();
  const release = () => {
    for (const track of stream.getTracks()) track.stop();
  };
  stop.addEventListener("abort", release);
  try {
    const blocks = await record(stream, context);
    const format = { channels: 1, rate: context.sampleRate, bytesPerSample: 4, isFloat: true };
    let previousKey: number | undefined;
    while (!stop.aborted) {
      if (!stream.active) throw new Error("The microphone was disconnected.");
      if (blocks.length) {
        // Decoding is the one way to a good resampler that every browser has.
        const { estimate } = await model.analyse(wavFile(blocks, format));
        // A key must come twice in a row, so that the display does not flicker.
        if (estimate.key === previousKey && !stop.aborted) onEstimate(estimate);
        previousKey = estimate.key;
      }
      await new Promise((resolve) => setTimeout(resolve, UPDATE_MILLISECONDS));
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

/** A list that always holds the latest blocks of samples. */
async function record(stream: MediaStream, context: AudioContext) {
  await context.audioWorklet.addModule("recorder.js");
  const mono = { numberOfOutputs: 0, channelCount: 1, channelCountMode: "explicit" } as const;
  const recorder = new AudioWorkletNode(context, "recorder", mono);
  const blocks: Float32Array<ArrayBuffer>[] = [];
  recorder.port.onmessage = ({ data }) => {
    if (blocks.push(data) * data.length > WINDOW_SECONDS * context.sampleRate) blocks.shift();
  };
  context.createMediaStreamSource(stream).connect(recorder);
  void context.resume(); // a browser may start it suspended, so long after the click
  return blocks;
}
