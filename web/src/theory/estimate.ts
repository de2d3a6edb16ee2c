/** The answer for one piece, and how two answers fit. The names and meanings are those of keynet's Python. */

import { isMinor, KEYS, mixingKeys, NO_KEY, notesOf, relative, shortestInterval, transposed } from "./keys";
import { runs, sum } from "./timeline";

export interface Segment {
  start: number;
  end: number;
  key: number;
  /** The probability that its key is right. A key that the visitor chose has none. */
  confidence?: number;
}

export interface Estimate {
  key: number;
  /** Of each key, and then of no key. */
  probabilities: number[];
  /** Null where the notes do not settle it. */
  scale: string | null;
  isRootOnly: boolean;
  tuningCents: number;
  seconds: number;
  segments: Segment[];
}

export interface Match {
  /** The probability that the two mix as they stand. */
  fit: number;
  shiftSemitones: number;
  shiftCents: number;
  speedPercent: number;
}

export const confidenceOf = ({ key, probabilities }: Estimate) => probabilities[key];

/** Those of the scale, or else of the key. Where only the root was heard, just that. */
export const notesHeard = ({ key, scale, isRootOnly }: Estimate) =>
  notesOf(key, scale)
    .slice(0, isRootOnly ? 1 : undefined)
    .join(" ");

/** The other keys that have any chance, the likeliest first. */
export const runnersUp = ({ key, probabilities }: Estimate) =>
  KEYS.filter((other) => other !== key && probabilities[other] > 0).sort(
    (one, other) => probabilities[other] - probabilities[one],
  );

/** The probability that the true key mixes with `key`. */
export const chanceToMix = ({ probabilities }: Estimate, key: number) =>
  sum(mixingKeys(key).map((other) => probabilities[other]));

/** How `track` fits with `reference`, and what brings it there. Nothing where either has no key. */
export function match(reference: Estimate, track: Estimate): Match | undefined {
  if (reference.key === NO_KEY || track.key === NO_KEY) return undefined;
  const shiftCents = reference.tuningCents - track.tuningCents;
  // A sharp A and a flat Bb are nearly one pitch.
  const heardHigher = Math.round(-shiftCents / 100);
  const fit = sum(
    KEYS.map((key) => track.probabilities[key] * chanceToMix(reference, transposed(key, heardHigher))),
  );
  const target = isMinor(track.key) === isMinor(reference.key) ? reference.key : relative(reference.key);
  const shiftSemitones = shortestInterval(target - track.key);
  const speedPercent = 100 * (2 ** ((shiftSemitones + shiftCents / 100) / 12) - 1);
  return { fit, shiftSemitones, shiftCents, speedPercent };
}

/** The estimate as a listener has settled it: `key` is certain, and takes the place of the model's. */
export function withKey(estimate: Estimate, key: number): Estimate {
  const probabilities = estimate.probabilities.map((_, other) => Number(other === key));
  if (key === estimate.key) return { ...estimate, probabilities };
  const found = estimate.segments;
  const keys = found.map((segment) => (segment.key === estimate.key || key === NO_KEY ? key : segment.key));
  const segments = runs(keys).map(([first, last]) =>
    keys[first] === key ? { start: found[first].start, end: found[last - 1].end, key } : found[first],
  );
  return { ...estimate, key, probabilities, scale: null, isRootOnly: false, segments };
}
