/** Local keys as a class for each tick of 0.1 s. It is a port of keynet/theory/timeline.py. */

export const TICKS_PER_SECOND = 10;

export const argmax = (values: number[]) =>
  values.reduce((best, value, at) => (value > values[best] ? at : best), 0);

export const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

export const columnSums = (rows: number[][]) =>
  rows[0].map((_, column) => sum(rows.map((row) => row[column])));

/** Each stretch of one class: its first tick, and the tick after its last. */
export function runs(classes: unknown[]): [number, number][] {
  const starts = [...classes.keys()].filter((tick) => classes[tick] !== classes[tick - 1]);
  return starts.map((start, index) => [start, starts[index + 1] ?? classes.length]);
}

/** From rows that are `period` seconds apart, the first at `start`, to a row for each tick of `seconds`. */
export function resampleScores(scores: number[][], start: number, period: number, seconds: number) {
  const ticks = Math.max(1, Math.ceil(seconds * TICKS_PER_SECOND - 1e-6));
  return Array.from({ length: ticks }, (_, tick) => {
    const place = Math.min(Math.max((tick / TICKS_PER_SECOND - start) / period, 0), scores.length - 1);
    const [before, after] = [scores[Math.floor(place)], scores[Math.ceil(place)]];
    return before.map((score, key) => score + (place % 1) * (after[key] - score));
  });
}

/** Viterbi. `costOf` gives the nat-seconds of evidence that a change needs. */
export function smoothestPath(scores: number[][], costOf: (from: number, to: number) => number): number[] {
  const classes = [...scores[0].keys()];
  const costs = classes.map((to) => classes.map((from) => TICKS_PER_SECOND * costOf(from, to)));
  let totals = scores[0]; // of the best path that ends in each class
  const origins = scores.slice(1).map((row) => {
    const origin = [...classes];
    totals = row.map((score, to) => {
      let best = totals[to];
      for (const from of classes) {
        const entering = totals[from] - costs[to][from];
        if (entering > best) [best, origin[to]] = [entering, from];
      }
      return best + score;
    });
    return origin;
  });
  const path = [argmax(totals)];
  for (const origin of origins.reverse()) path.push(origin[path[path.length - 1]]);
  return path.reverse();
}
