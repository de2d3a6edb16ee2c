/** What the page works out for itself agrees with keynet's Python. */

import assert from "node:assert/strict";
import { test } from "node:test";
import { camelot, compatible, KEYS, shortName } from "../src/theory/keys";
import { pathAround } from "../src/theory/local-keys";
import { answers } from "./answers";

test("each key has Python's code, short name and neighbours", () => {
  const own = KEYS.map((key) => {
    const { name } = answers.keys[key];
    return { name, short: shortName(name), camelot: camelot(key), compatible: compatible(key) };
  });
  assert.deepEqual(own, answers.keys);
});

test("local keys are those of keynet/theory/local_keys.py", () => {
  assert.ok(answers.paths.some(({ path }) => new Set(path).size > 2));
  for (const { home, scores, cost, stepSeconds, path } of answers.paths) {
    assert.deepEqual(pathAround(home, scores, cost, stepSeconds), path);
  }
});
