/** The page's side of the worker that runs the model. */

import { decode, UnreadableError } from "../audio/decoding";
import type { Estimate } from "../theory/estimate";
import type { Progress } from "./download";
import type { Following } from "./graph";

declare const GRAPH_CKSUM: string;

/** It changes with the weights. */
export const modelVersion = () => GRAPH_CKSUM;

export interface Analysis {
  estimate: Estimate;
  soundHash: number;
  /** The file is cut off or damaged, and a part of it is missing. */
  isIncomplete: boolean;
}

export interface Model {
  /** Rejects with an `UnreadableError` where the audio is to blame. */
  analyse(audio: Blob, following?: Following): Promise<Analysis>;
}

const NOT_LOADED = "The model could not be loaded. Reload the page, or try a newer browser.";

export async function loadModel(onProgress: (progress: Progress) => void): Promise<Model> {
  const worker = new Worker("worker.js", { type: "module" });
  const sampleRate = await new Promise<number>((resolve, reject) => {
    const fail = (cause: string) => reject(new UnreadableError(NOT_LOADED, { cause }));
    worker.onerror = () => fail("the worker did not start");
    worker.onmessage = ({ data }) => {
      if (data.progress) onProgress(data.progress);
      else if (data.error) fail(data.error);
      else resolve(data.sampleRate);
    };
  });

  async function analyse(audio: Blob, following?: Following) {
    const { channels, isIncomplete } = await decode(audio, sampleRate);
    const { port1, port2 } = new MessageChannel();
    const reply = await new Promise<Omit<Analysis, "isIncomplete"> | string>((resolve) => {
      port1.onmessage = ({ data }) => resolve(data);
      worker.postMessage({ channels, following }, [port2, ...channels.map((channel) => channel.buffer)]);
    });
    port1.close();
    if (typeof reply !== "string") return { ...reply, isIncomplete };
    throw new UnreadableError("It could not be analysed. The device may be short of memory.", {
      cause: reply,
    });
  }
  return { analyse };
}
