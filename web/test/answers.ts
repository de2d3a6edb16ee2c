/** What keynet's Python answers, as write_music.py stored it. */

import { readFileSync } from "node:fs";

interface Answers {
  files: Record<
    string,
    {
      key: string | null;
      scale: string | null;
      root_only: boolean;
      camelot: string | null;
      confidence: number;
      tuning_cents: number | null;
      segments: { start: number; end: number; key: string | null }[];
    }
  >;
  keys: { name: string; short: string; camelot: string; compatible: number[] }[];
  paths: { home: number; scores: number[][]; cost: number; stepSeconds: number; path: number[] }[];
}

export const MUSIC = "build/test";
export const answers: Answers = JSON.parse(readFileSync(`${MUSIC}/answers.json`, "utf8"));
