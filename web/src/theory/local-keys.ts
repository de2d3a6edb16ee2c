/** From the scores of each step to local keys. It is the method of keynet/theory/local_keys.py. */

import { NO_KEY } from "./keys";

export interface Segment {
  start: number;
  end: number;
  key: number;
}

const OFF_KEY_PENALTY = 1 / 25; // for a second away from home, as a share of the cost of a change
const MOST_FOR_NO_KEY = 1.5; // nats a second, against any key, where there is sound
const SILENT = -100; // no key's log-probability is higher in silence

export const argmax = (values: number[]) => values.indexOf(Math.max(...values));

/** The class of each step, drawn to the class `home`, which it always visits. The cost is in nat-seconds. */
export function pathAround(home: number, steps: number[][], changeCost: number, stepSeconds: number) {
  const scores = steps.map((step) => {
    const row = [...step];
    const best = Math.max(...row.slice(0, NO_KEY));
    if (home !== NO_KEY && best >= SILENT) row[NO_KEY] = Math.min(row[NO_KEY], best + MOST_FOR_NO_KEY);
    row[home] += OFF_KEY_PENALTY * changeCost;
    return row;
  });
  const path = smoothestPath(scores, changeCost / stepSeconds);
  if (path.includes(home)) return path;
  const meanLoss = ({ start, end, key }: Segment) =>
    scores.slice(start, end).reduce((sum, row) => sum + row[key] - row[home], 0) / (end - start);
  const closest = runs(path).reduce((best, run) => (meanLoss(run) < meanLoss(best) ? run : best));
  return path.fill(home, closest.start, closest.end);
}

/** Each stretch of one class, in steps. */
export function runs(path: number[]): Segment[] {
  const starts = [...path.keys()].filter((step) => path[step] !== path[step - 1]);
  return starts.map((start, index) => ({ start, end: starts[index + 1] ?? path.length, key: path[start] }));
}

/** Viterbi, where every change costs the same. */
function smoothestPath(scores: number[][], cost: number): number[] {
  let totals = scores[0].map(() => 0);
  const origins = scores.map((row) => {
    const leader = argmax(totals);
    const origin = totals.map((total, key) => (total >= totals[leader] - cost ? key : leader));
    totals = row.map((score, key) => Math.max(totals[key], totals[leader] - cost) + score);
    return origin;
  });
  const path = [argmax(totals)];
  for (let step = scores.length - 1; step > 0; step--) path.push(origins[step][path[path.length - 1]]);
  return path.reverse();
}
