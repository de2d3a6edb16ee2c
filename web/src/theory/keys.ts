/** A key is its index among the model's classes: 0 to 11 are C to B major, and 12 to 23 are C to B minor. */

export const NO_KEY = 24;
export const KEYS = Array.from({ length: NO_KEY }, (_, key) => key);

export const isMinor = (key: number) => key >= 12;

/** The key's hour on the Camelot wheel, from 1 to 12. */
export const hour = (key: number) => (((key + (isMinor(key) ? 3 : 0)) * 7 + 7) % 12) + 1;

export const camelot = (key: number) => `${hour(key)}${isMinor(key) ? "A" : "B"}`;

/** The keys that mix well with it: the relative key, and those a fifth above and below. */
export function compatible(key: number): number[] {
  const transposed = (semitones: number) => key - (key % 12) + ((key + semitones) % 12);
  return [isMinor(key) ? (key + 3) % 12 : 12 + ((key + 9) % 12), transposed(7), transposed(5)];
}

/** "F# minor" to "F#m", and "A major" to "A". */
export const shortName = (name: string) => name.replace(" major", "").replace(" minor", "m");
