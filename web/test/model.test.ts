/** The graph and the ports together, on the very samples that keynet's Python heard. It needs no browser. */

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { env, InferenceSession } from "onnxruntime-web/wasm";
import { estimate } from "../src/model/graph";
import { keyName, NO_KEY } from "../src/theory/keys";
import { runs } from "../src/theory/timeline";
import { answers, assertAllNear, MUSIC } from "./answers";

const [RATE, WINDOW_SECONDS] = [11025, 20];

env.wasm.numThreads = 1;
env.wasm.wasmBinary = readFileSync("node_modules/onnxruntime-web/dist/ort-wasm-simd-threaded.wasm");
const session = await InferenceSession.create(readFileSync("dist/keynet.onnx"));
const samples = new Float32Array(new Uint8Array(readFileSync(`${MUSIC}/stream.f32`)).buffer);

test("the segments and their confidence are those of detect", async () => {
  const [own, expected] = [(await estimate(session, samples, RATE)).segments, answers.stream.segments];
  assert.ok(expected.length >= 3);
  assert.deepEqual(
    own.map(({ key }) => keyName(key)),
    expected.map(({ key }) => key ?? "no key"),
  );
  for (const [field, tolerance] of [
    ["end", 0.15],
    ["confidence", 0.02],
  ] as const) {
    const [found, wanted] = [own, expected].map((all) => all.map((segment) => Number(segment[field])));
    assertAllNear(found, wanted, tolerance, field);
  }
});

test("live sound gets the keys of Listener, within a second", async () => {
  const following = { key: NO_KEY, seconds: WINDOW_SECONDS };
  const own: string[] = [];
  for (let end = RATE; end <= samples.length; end += RATE) {
    const heard = samples.subarray(Math.max(end - WINDOW_SECONDS * RATE, 0), end);
    following.key = (await estimate(session, heard, RATE, following)).key;
    own.push(keyName(following.key));
  }
  const { live } = answers.stream;
  const [found, wanted] = [own, live].map((keys) => runs(keys).map(([first]) => first));
  assert.ok(wanted.length >= 3);
  assert.deepEqual(
    found.map((second) => own[second]),
    wanted.map((second) => live[second]),
  );
  assertAllNear(found, wanted, 1, "a change");
});
