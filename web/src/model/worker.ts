/** The model's own thread. It reports its loading, and then answers each request on the port given. */

import { env, InferenceSession } from "onnxruntime-web/wasm";
import { soundHash, toMono } from "../audio/samples";
import { download } from "./download";
import { estimate, type Following, sampleRateOf } from "./graph";

interface Request {
  channels: Float32Array[];
  following?: Following;
}

// More threads would need headers that not every static host can send.
env.wasm.numThreads = 1;

async function start() {
  const { runtime, graph } = await download((progress) => self.postMessage({ progress }));
  env.wasm.wasmBinary = runtime;
  const session = await InferenceSession.create(graph);
  const sampleRate = await sampleRateOf(session);

  async function analyse({ channels, following }: Request) {
    const mono = toMono(channels);
    return { soundHash: soundHash(mono), estimate: await estimate(session, mono, sampleRate, following) };
  }
  let previous = Promise.resolve();
  self.onmessage = ({ data, ports: [port] }: MessageEvent<Request>) => {
    previous = previous.then(() =>
      analyse(data).then(
        (result) => port.postMessage(result),
        (error) => port.postMessage(String(error)),
      ),
    );
  };
  return sampleRate;
}

start().then(
  (sampleRate) => self.postMessage({ sampleRate }),
  (error) => self.postMessage({ error: String(error) }),
);
