/** Each port agrees with keynet's Python, on what write_vectors.py stored. */

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { isSystemFile } from "../src/crate/files";
import { type Estimate, match } from "../src/theory/estimate";
import { camelot, KEYS, keyName, mixingKeys, NO_KEY, notesOf, shortName } from "../src/theory/keys";
import { decodeLocalKeys, followKey, Prices } from "../src/theory/local-keys";
import { resampleScores } from "../src/theory/timeline";
import { assertAllNear } from "./answers";

interface Vectors {
  keys: object[];
  scales: { key: number; scale: string; notes: string[] }[];
  systemFiles: Record<string, boolean>;
  decoding: {
    scores: number[][];
    cost: number;
    paths: { prices: number[]; globalKey: number; path: number[] }[];
  }[];
  following: {
    scores: number[][];
    seconds: number;
    prices: number[];
    moments: { ticks: number[]; probabilities: number[]; key: number }[];
  }[];
  resampling: { scores: number[][]; start: number; period: number; seconds: number; ticks: number[][] }[];
  matching: { pair: [Estimate, Estimate]; match: number[] }[];
}

const vectors: Vectors = JSON.parse(readFileSync("build/vectors.json", "utf8"));

test("each key has Python's code, short name, neighbours and notes", () => {
  const own = KEYS.map((key) => ({
    name: keyName(key),
    short: shortName(key),
    camelot: camelot(key),
    compatible: mixingKeys(key).slice(1),
  }));
  assert.deepEqual(own, vectors.keys);
  for (const { key, scale, notes } of vectors.scales) assert.deepEqual(notesOf(key, scale), notes);
});

test("local keys are those of decode_local_keys", () => {
  for (const [seed, { scores, cost, paths }] of vectors.decoding.entries()) {
    for (const { prices, globalKey, path } of paths) {
      const own = decodeLocalKeys(scores, cost, new Prices(...prices), globalKey);
      assert.deepEqual(own, path, `seed ${seed}, prices ${prices}, global key ${globalKey}`);
    }
  }
});

test("the key of live sound is that of follow_key", () => {
  for (const [seed, { scores, seconds, prices, moments }] of vectors.following.entries()) {
    let present = NO_KEY;
    for (const { ticks, probabilities, key } of moments) {
      present = followKey(scores.slice(...ticks), probabilities, present, new Prices(...prices), seconds);
      assert.equal(present, key, `seed ${seed}, ticks ${ticks}`);
    }
  }
});

test("the scores of the ticks are those of resample_scores", () => {
  for (const { scores, start, period, seconds, ticks } of vectors.resampling)
    assertAllNear(resampleScores(scores, start, period, seconds).flat(), ticks.flat(), 1e-6, "a score");
});

test("fit and shifts are those of keynet.match", () => {
  for (const { pair, match: expected } of vectors.matching)
    assertAllNear(Object.values(match(...pair) ?? {}), expected, 1e-9, "a field");
});

test("a folder's system files are those that the command leaves out", () => {
  for (const [name, expected] of Object.entries(vectors.systemFiles))
    assert.equal(isSystemFile(name), expected, name);
});
