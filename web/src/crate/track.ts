/** One track. All of it but `file` is stored, so a change here needs a new version of the store. */

import type { Analysis } from "../model/model";
import { type Estimate, withKey } from "../theory/estimate";

export interface Track {
  /** It rises in the order of adding. */
  id: number;
  /** With its folders, from the outermost one that was ever chosen. */
  path: string;
  /** The file's size and date, and the model's version. The same stamp needs no second analysis. */
  stamp: string;
  /** A track from an earlier visit has none. */
  file?: File;
  analysis?: Analysis;
  error?: string;
  /** The key that the visitor chose. */
  choice?: number;
}

export const fileName = (path: string) => path.slice(path.lastIndexOf("/") + 1);

export const clockTime = (seconds: number) =>
  `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

/** The model's estimate, or the visitor's choice in its place. */
export function answerOf({ analysis, choice }: Track): Estimate | undefined {
  return analysis && choice !== undefined ? withKey(analysis.estimate, choice) : analysis?.estimate;
}

export function warningOf({ analysis }: Track): string | undefined {
  if (!analysis?.isIncomplete) return undefined;
  const heard = clockTime(analysis.estimate.seconds);
  return `The file is cut off or damaged. The key is that of the ${heard} that could be decoded.`;
}

/** Whether the paths may lead to one file. A browser tells no folder above the one that was chosen. */
export const mayBeOneFile = (one: string, other: string) =>
  `/${one}`.endsWith(`/${other}`) || `/${other}`.endsWith(`/${one}`);

export const longerPath = (one: string, other: string) => (other.length > one.length ? other : one);

/** For two whose paths may lead to one file. Two albums may each have a "01.mp3", so the sound decides. */
export function isSameTrack(one: Track, other: Track): boolean {
  if (one.analysis && other.analysis) return one.analysis.soundHash === other.analysis.soundHash;
  const older = one.id < other.id ? one : other;
  // A file that could not be read gives way to a mended one in its place.
  return (
    one.stamp === other.stamp || (!older.analysis && (one.path === other.path || one.error === other.error))
  );
}
