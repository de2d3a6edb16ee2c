/** Running the graph of `keynet-export --graph`, and drawing an answer from it as keynet's Python does. */

import { type InferenceSession, Tensor } from "onnxruntime-web/wasm";
import { soundSpan } from "../audio/samples";
import type { Estimate, Segment } from "../theory/estimate";
import { KEYS, NO_KEY } from "../theory/keys";
import { decodeLocalKeys, followKey, Prices } from "../theory/local-keys";
import { argmax, columnSums, resampleScores, runs, sum, TICKS_PER_SECOND } from "../theory/timeline";

/** For live sound: the class named so far, and how many seconds are heard at once. */
export interface Following {
  key: number;
  seconds: number;
}

const GRAPH_FORMAT = 1;
const [UNSETTLED, ROOT_ONLY, SCALE_CASES] = [3, 4, 5];
const STEP_CENTRE = 1 / 3; // a step has three frames, and the first is at its start
const PAUSE_SECONDS = 2; // a shorter silence at either end belongs to the segment beside it
const CERTAINLY_NO_KEY = [...KEYS.map(() => -200), 0];

export async function sampleRateOf(session: InferenceSession): Promise<number> {
  const outputs = await session.run({ samples: new Tensor(new Float32Array(1)) });
  if (outputs.graph_format.data[0] !== GRAPH_FORMAT) throw new Error("the model has another format");
  return Number(outputs.sample_rate.data[0]);
}

/** As `detect` answers. With `following` it answers as `Listener` does, and gives no segments. */
export async function estimate(
  session: InferenceSession,
  mono: Float32Array,
  rate: number,
  following?: Following,
): Promise<Estimate> {
  const [first, last] = soundSpan(mono, rate);
  const outputs = await session.run({ samples: new Tensor(mono.subarray(first, last)) });
  const numbers = (name: string) => Array.from(outputs[name].data as Float32Array);
  const probabilities = numbers("probabilities");
  if (!probabilities.every(Number.isFinite)) throw new Error("the scores are not numbers");

  const [start, end, seconds] = [first / rate, last / rate, mono.length / rate];
  const [[step], [changeCost]] = [numbers("step_seconds"), numbers("change_cost")];
  const steps = rows(numbers("step_scores"), NO_KEY + 1);
  const ticks = resampleScores(steps, start + STEP_CENTRE * step, step, seconds);
  if (start >= PAUSE_SECONDS) ticks.fill(CERTAINLY_NO_KEY, 0, Math.ceil(start * TICKS_PER_SECOND));
  if (seconds - end >= PAUSE_SECONDS) ticks.fill(CERTAINLY_NO_KEY, Math.ceil(end * TICKS_PER_SECOND));

  const prices = new Prices(...numbers("prices"));
  const key = following
    ? followKey(ticks, probabilities, following.key, prices, following.seconds)
    : argmax(probabilities);
  const scaleCase =
    key === NO_KEY ? UNSETTLED : argmax(rows(numbers("scale_probabilities"), SCALE_CASES)[key]);
  return {
    key,
    probabilities,
    scale: scaleCase < UNSETTLED ? String(outputs.scale_names.data[key * SCALE_CASES + scaleCase]) : null,
    isRootOnly: scaleCase === ROOT_ONLY,
    tuningCents: numbers("tuning_cents")[0],
    seconds,
    segments: following
      ? []
      : segmentsOf(decodeLocalKeys(ticks, changeCost, prices, key), ticks, probabilities, seconds),
  };
}

function rows(values: number[], width: number): number[][] {
  return Array.from({ length: values.length / width }, (_, row) =>
    values.slice(row * width, (row + 1) * width),
  );
}

/** In a piece with one key, that key is as sure as the piece's. Any other segment goes by its own scores. */
function segmentsOf(path: number[], ticks: number[][], probabilities: number[], seconds: number): Segment[] {
  const globalKey = argmax(probabilities);
  const isInOneKey = path.every((key) => key === globalKey || key === NO_KEY);
  return runs(path).map(([first, last]) => {
    const key = path[first];
    const odds = columnSums(ticks.slice(first, last)).map((total) => Math.exp(total / (last - first)));
    return {
      start: first / TICKS_PER_SECOND,
      end: Math.min(last / TICKS_PER_SECOND, seconds),
      key,
      confidence: isInOneKey && key === globalKey ? probabilities[key] : odds[key] / sum(odds),
    };
  });
}
