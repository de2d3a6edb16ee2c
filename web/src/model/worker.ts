/** The model's own thread. It sends the model's facts once, and then answers each request on the port given. */

import { env, InferenceSession } from "onnxruntime-web/wasm";
import { estimate, readFacts } from "./estimate";

// More threads would need headers that not every static host can send.
env.wasm.numThreads = 1;

async function start() {
  const session = await InferenceSession.create("keynet.onnx");
  const facts = await readFacts(session);
  let previous = Promise.resolve();
  self.onmessage = ({ data, ports: [port] }: MessageEvent<Float32Array[]>) => {
    previous = previous.then(() =>
      estimate(session, data, facts.sampleRate).then(
        (result) => port.postMessage(result),
        (error) => port.postMessage(String(error)),
      ),
    );
  };
  return facts;
}

start().then(
  (facts) => self.postMessage(facts),
  (error) => self.postMessage(String(error)),
);
