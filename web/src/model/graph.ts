/** Running the graph of `keynet-export --graph`, and drawing an answer from its outputs. */

import { type InferenceSession, Tensor } from "onnxruntime-web/wasm";
import { soundSpan } from "../audio/samples";
import type { Estimate } from "../theory/estimate";
import { NO_KEY } from "../theory/keys";
import { argmax, pathAround, runs, type Segment } from "../theory/local-keys";

const GRAPH_FORMAT = 1;
const [UNSETTLED, ROOT_ONLY, SCALE_CASES] = [3, 4, 5];
const PAUSE_SECONDS = 2; // a shorter silence at either end belongs to the segment beside it

export async function sampleRateOf(session: InferenceSession): Promise<number> {
  const outputs = await session.run({ samples: new Tensor(new Float32Array(1)) });
  if (outputs.graph_format.data[0] !== GRAPH_FORMAT) throw new Error("the model has another format");
  return Number(outputs.sample_rate.data[0]);
}

export async function estimate(
  session: InferenceSession,
  mono: Float32Array,
  rate: number,
): Promise<Estimate> {
  const [first, last] = soundSpan(mono, rate);
  const outputs = await session.run({ samples: new Tensor(mono.subarray(first, last)) });
  const numbers = (name: string) => Array.from(outputs[name].data as Float32Array);

  const probabilities = numbers("probabilities");
  if (!probabilities.every(Number.isFinite)) throw new Error("the scores are not numbers");
  const key = argmax(probabilities);
  const scaleCase =
    key === NO_KEY ? UNSETTLED : argmax(rows(numbers("scale_probabilities"), SCALE_CASES)[key]);

  const [stepSeconds] = numbers("step_seconds");
  const scores = rows(numbers("step_scores"), NO_KEY + 1);
  const segments = runs(pathAround(key, scores, numbers("change_cost")[0], stepSeconds)).map((run) => ({
    start: first / rate + run.start * stepSeconds,
    end: Math.min(first / rate + run.end * stepSeconds, last / rate),
    key: run.key,
  }));
  const seconds = mono.length / rate;
  return {
    key,
    probabilities,
    scale: scaleCase < UNSETTLED ? String(outputs.scale_names.data[key * SCALE_CASES + scaleCase]) : null,
    isRootOnly: scaleCase === ROOT_ONLY,
    tuningCents: numbers("tuning_cents")[0],
    seconds,
    segments: withSilentEnds(segments, seconds),
  };
}

function rows(values: number[], width: number): number[][] {
  return Array.from({ length: values.length / width }, (_, row) =>
    values.slice(row * width, (row + 1) * width),
  );
}

function withSilentEnds(segments: Segment[], seconds: number): Segment[] {
  const [first, last] = [segments[0], segments[segments.length - 1]];
  if (first.start < PAUSE_SECONDS || first.key === NO_KEY) first.start = 0;
  else segments.unshift({ start: 0, end: first.start, key: NO_KEY });
  if (seconds - last.end < PAUSE_SECONDS || last.key === NO_KEY) last.end = seconds;
  else segments.push({ start: last.end, end: seconds, key: NO_KEY });
  return segments;
}
