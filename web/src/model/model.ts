/** The page's side of the worker that runs the model. */

import { decode, UnreadableError } from "../audio/decoding";
import type { Estimate, ModelFacts } from "./estimate";

export interface Model extends ModelFacts {
  /** Rejects with an `UnreadableError` where the audio is to blame. */
  analyse(audio: Blob): Promise<Estimate>;
}

export async function loadModel(): Promise<Model> {
  const worker = new Worker("worker.js", { type: "module" });
  const facts = await new Promise<ModelFacts | string>((resolve) => {
    worker.onmessage = ({ data }) => resolve(data);
    worker.onerror = () => resolve("the worker did not start");
  });
  if (typeof facts === "string") throw new Error(facts);

  async function analyse(audio: Blob) {
    const channels = await decode(audio, (facts as ModelFacts).sampleRate);
    const { port1, port2 } = new MessageChannel();
    const reply = await new Promise<Estimate | string>((resolve) => {
      port1.onmessage = ({ data }) => resolve(data);
      worker.postMessage(channels, [port2, ...channels.map((channel) => channel.buffer)]);
    });
    port1.close();
    if (typeof reply !== "string") return reply;
    throw new UnreadableError("It could not be analysed. The device may be short of memory.", {
      cause: reply,
    });
  }
  return { ...facts, analyse };
}
