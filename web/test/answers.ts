/** What keynet's Python answers, as write_music.py stored it. */

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";

type Segments = { start: number; end: number; key: string | null; confidence: number }[];

interface Answers {
  files: Record<
    string,
    {
      key: string | null;
      scale: string | null;
      root_only: boolean;
      camelot: string | null;
      confidence: number;
      mix_confidence: number | null;
      notes: string[] | null;
      tuning_cents: number | null;
      probabilities: Record<string, number>;
      segments: Segments;
    }
  >;
  stream: { segments: Segments; live: string[] };
}

export const MUSIC = "build/test";
export const answers: Answers = JSON.parse(readFileSync(`${MUSIC}/answers.json`, "utf8"));

export const readable = (...names: string[]) => names.map((name) => `${MUSIC}/readable/${name}`);

export function assertNear(actual: number, expected: number, tolerance: number, name: string) {
  assert.ok(Math.abs(actual - expected) <= tolerance, `${name}: ${actual} is not near ${expected}`);
}

export function assertAllNear(actual: number[], expected: number[], tolerance: number, name: string) {
  assert.equal(actual.length, expected.length);
  for (const [index, value] of actual.entries()) assertNear(value, expected[index], tolerance, name);
}
