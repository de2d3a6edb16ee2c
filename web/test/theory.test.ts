/** What the page works out for itself agrees with keynet's Python. */

import assert from "node:assert/strict";
import { test } from "node:test";
import { isSystemFile } from "../src/crate/files";
import { camelot, KEYS, keyName, mixingKeys, shortName } from "../src/theory/keys";
import { pathAround } from "../src/theory/local-keys";
import { answers } from "./answers";

test("each key has Python's code, short name and neighbours", () => {
  const own = KEYS.map((key) => ({
    name: keyName(key),
    short: shortName(key),
    camelot: camelot(key),
    compatible: mixingKeys(key).slice(1),
  }));
  assert.deepEqual(own, answers.keys);
});

test("local keys are those of keynet/theory/local_keys.py", () => {
  assert.ok(answers.paths.some(({ path }) => new Set(path).size > 2));
  for (const { home, scores, cost, stepSeconds, path } of answers.paths) {
    assert.deepEqual(pathAround(home, scores, cost, stepSeconds), path);
  }
});

test("a folder's system files are those that the command leaves out", () => {
  for (const [name, expected] of Object.entries(answers.systemFiles))
    assert.equal(isSystemFile(name), expected, name);
});
