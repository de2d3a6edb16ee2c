/** From the scores of each tick to local keys. It is a port of keynet/theory/local_keys.py, which says why. */

import { KEYS, NO_KEY } from "./keys";
import { argmax, columnSums, runs, smoothestPath, sum, TICKS_PER_SECOND } from "./timeline";

const MOST_FOR_NO_KEY = 1.5; // nats a second, against any key, where there is sound
const SILENT = -100; // in silence, every key has a lower log-probability
const CHANGES_FOR_SEVERAL_HOMES = 2; // most pieces have one home, so to have several costs as much as that
const LIVE_COST = 1; // of a change in live music, in nat-seconds for each second that is heard
const [LATEST_SECONDS, CLEAR_LEAD, ODDS_OF_TONALITY] = [2.8, 1.1, 2.5];

/** The fields of Python's `Prices` in order, as the graph gives them. Each is a multiple of the cost of a change. */
export class Prices {
  constructor(
    private distantChange = 1,
    private noKeyChange = 1,
    private closeSecond = 0,
    private distantSecond = 0,
    readonly homeChange = 0,
    readonly homeSecond = 0,
    readonly movesBoundaries = 0,
  ) {}

  get areEqual(): boolean {
    const equal = Object.values(new Prices());
    return Object.values(this).every((price, field) => price === equal[field]);
  }

  ofChange(from: number, to: number) {
    return byRelation(from, to, 1, this.distantChange, this.noKeyChange);
  }

  ofSecond(home: number, key: number) {
    return byRelation(home, key, this.closeSecond, this.distantSecond, this.closeSecond);
  }
}

/** The class of each tick, from its 25 log-probabilities. `changeCost` is in nat-seconds. */
export function decodeLocalKeys(ticks: number[][], changeCost: number, prices: Prices, globalKey: number) {
  if (prices.areEqual) return smoothestPath(ticks, () => changeCost);
  const silent = ticks.map(isSilent);
  // So that a break for the drums is no change.
  const scores = ticks.map((row, tick) =>
    globalKey === NO_KEY || silent[tick]
      ? row
      : row.with(NO_KEY, Math.min(row[NO_KEY], bestKeyScore(row) + MOST_FOR_NO_KEY)),
  );
  const homes = homesOf(scores, changeCost, prices, globalKey);
  const drawn = scores.map((row, tick) =>
    row.map((score, key) => score - changeCost * prices.ofSecond(homes[tick], key)),
  );
  // To begin or to end costs nothing.
  const path = runs(silent).flatMap(([first, last]) => {
    if (silent[first]) return Array<number>(last - first).fill(NO_KEY);
    const part = smoothestPath(
      drawn.slice(first, last),
      (from, to) => changeCost * prices.ofChange(from, to),
    );
    return prices.movesBoundaries ? part : placeBoundaries(part, scores.slice(first, last));
  });
  if (homes.some((home) => home !== globalKey) || path.includes(globalKey)) return path;
  const losses = drawn.map((row, tick) => row[path[tick]] - row[globalKey]);
  const stretches = runs(path.map((key, tick) => (silent[tick] ? -1 : key)));
  const closest = argmax(stretches.map(([first, last]) => -sum(losses.slice(first, last)) / (last - first)));
  return path.fill(globalKey, ...stretches[closest]);
}

/**
 * The class to name now, of music as it plays. `ticks` and `probabilities` are of the latest `seconds`, or of all
 * that there is. `present` is the class named so far.
 */
export function followKey(
  ticks: number[][],
  probabilities: number[],
  present: number,
  prices: Prices,
  seconds: number,
): number {
  const [overall, changeCost] = [argmax(probabilities), LIVE_COST * seconds];
  const latestTicks = Math.round(TICKS_PER_SECOND * Math.min(LATEST_SECONDS, seconds / 2));
  if (present === NO_KEY || overall === NO_KEY) {
    const isEarly = overall !== NO_KEY && ticks.filter((row) => !isSilent(row)).length < latestTicks;
    return probabilities[overall] > ODDS_OF_TONALITY * probabilities[present] && !isEarly ? overall : present;
  }
  const latest = columnSums(ticks.slice(-latestTicks));
  const [best, second] = KEYS.toSorted((one, other) => latest[other] - latest[one]);
  const away = best === overall ? 0 : changeCost * prices.ofSecond(present, best);
  const gains = runningSums(ticks.map((row) => row[best] - row[present] - away).reverse());
  const hasPaid = Math.max(...gains) / TICKS_PER_SECOND > changeCost * prices.ofChange(present, best);
  const lead = (latest[best] - latest[second]) / Math.min(latestTicks, ticks.length);
  return hasPaid && lead >= CLEAR_LEAD ? best : present;
}

/** A close key is a fifth away, or in the other mode. */
function byRelation(one: number, other: number, close: number, distant: number, noKey: number) {
  if (one === other) return 0;
  if (one === NO_KEY || other === NO_KEY) return noKey;
  return one < 12 !== other < 12 || [5, 7].includes(Math.abs(one - other)) ? close : distant;
}

const bestKeyScore = (row: number[]) => Math.max(...row.slice(0, NO_KEY));

const isSilent = (row: number[]) => bestKeyScore(row) < SILENT;

function runningSums(values: number[]): number[] {
  const sums: number[] = [];
  for (const value of values) sums.push((sums.at(-1) ?? 0) + value);
  return sums;
}

/** The keys that hold for long, found a second at a time. If there is only one, it is the global key. */
function homesOf(scores: number[][], changeCost: number, prices: Prices, globalKey: number): number[] {
  if (prices.homeChange) {
    const bySecond = Array.from({ length: Math.ceil(scores.length / TICKS_PER_SECOND) }, (_, second) =>
      columnSums(scores.slice(second * TICKS_PER_SECOND, (second + 1) * TICKS_PER_SECOND)),
    );
    for (const row of bySecond) row[globalKey] += TICKS_PER_SECOND * changeCost * prices.homeSecond;
    const homes = smoothestPath(bySecond, () => changeCost * prices.homeChange);
    const gain = bySecond.reduce((total, row, second) => total + row[homes[second]] - row[globalKey], 0);
    const changes = runs(homes).length - 1 + CHANGES_FOR_SEVERAL_HOMES;
    const hasPaid = gain / TICKS_PER_SECOND > changes * changeCost * prices.homeChange;
    if (new Set(homes.filter((home) => home !== NO_KEY)).size > 1 && hasPaid)
      return scores.map((_, tick) => homes[Math.floor(tick / TICKS_PER_SECOND)]);
  }
  return scores.map(() => globalKey);
}

/** Moves each change to where the scores alone put it, as the pull of home makes it late or early. */
function placeBoundaries(path: number[], scores: number[][]): number[] {
  let start = 0;
  for (const [, end] of runs(path).slice(1)) {
    const [before, after] = [path[start], path[end - 1]];
    const leads = scores.slice(start, end - 1).map((row) => row[before] - row[after]);
    const change = start + 1 + argmax(runningSums(leads));
    path.fill(before, start, change).fill(after, change, end);
    start = change;
  }
  return path;
}
