/** A key is its index among the model's classes: 0 to 11 are C to B major, and 12 to 23 are C to B minor. */

export const NO_KEY = 24;
export const KEYS = Array.from({ length: NO_KEY }, (_, key) => key);

const TONICS = "C Db D Eb E F F# G Ab A Bb B C C# D Eb E F F# G G# A Bb B".split(" ");
const NATURALS: Record<string, number> = { C: 0, D: 2, E: 4, F: 5, G: 7, A: 9, B: 11 };
const DEGREES: Record<string, number[]> = {
  major: [0, 2, 4, 5, 7, 9, 11],
  minor: [0, 2, 3, 5, 7, 8, 10],
  lydian: [0, 2, 4, 6, 7, 9, 11],
  dorian: [0, 2, 3, 5, 7, 9, 10],
  mixolydian: [0, 2, 4, 5, 7, 9, 10],
  phrygian: [0, 1, 3, 5, 7, 8, 10],
};

export const isMinor = (key: number) => key >= 12;

/** Such as "F# minor". */
export const keyName = (key: number) =>
  key === NO_KEY ? "no key" : `${TONICS[key]} ${isMinor(key) ? "minor" : "major"}`;

/** Such as "F#m" or "A". */
export const shortName = (key: number) => TONICS[key] + (isMinor(key) ? "m" : "");

/** The key's hour on the Camelot wheel, from 1 to 12. */
export const hour = (key: number) => (((key + (isMinor(key) ? 3 : 0)) * 7 + 7) % 12) + 1;

export const camelot = (key: number) => `${hour(key)}${isMinor(key) ? "A" : "B"}`;

/** From -6 to 5: the shortest way to the same pitch class. */
export const shortestInterval = (semitones: number) => ((((semitones + 6) % 12) + 12) % 12) - 6;

export const transposed = (key: number, semitones: number) =>
  key - (key % 12) + ((key + 12 + semitones) % 12);

export const relative = (key: number) => (isMinor(key) ? transposed(key - 12, 3) : transposed(key + 12, -3));

/** The keys that mix well with it: itself, its relative, and those a fifth above and below. */
export const mixingKeys = (key: number) => [key, relative(key), transposed(key, 7), transposed(key, -7)];

/** The notes from the tonic up, each on its own letter. `scale` is a name such as "D dorian". */
export function notesOf(key: number, scale: string | null): string[] {
  const [tonic, mode] = (scale ?? keyName(key)).split(" ");
  const letters = Object.keys(NATURALS);
  return DEGREES[mode].map((degree, index) => {
    const letter = letters[(letters.indexOf(tonic[0]) + index) % letters.length];
    const sharps = shortestInterval(key + degree - NATURALS[letter]);
    return letter + (sharps > 0 ? "#" : "b").repeat(Math.abs(sharps));
  });
}
