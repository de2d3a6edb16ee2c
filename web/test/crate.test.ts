/** Keeping a crate: one row for a track, removing, what fits, and choosing a key by ear. */

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname } from "node:path";
import { after, beforeEach, test } from "node:test";
import { assertNear, MUSIC, readable } from "./answers";
import { finished, startSite, tableOf, visitorOf } from "./browser";

const site = await startSite();
after(site.close);
const page = await site.open();
const { add, choose, clear, column, csvRecords, csvText, shows } = visitorOf(page);
beforeEach(clear);

const FOLDER = `${MUSIC}/crate`;
rmSync(FOLDER, { recursive: true, force: true });

function copy(source: string, name: string) {
  mkdirSync(dirname(`${FOLDER}/${name}`), { recursive: true });
  copyFileSync(readable(source)[0], `${FOLDER}/${name}`);
  return `${FOLDER}/${name}`;
}

const namesAndKeys = async () => (await tableOf(page)).map(([name, key]) => `${name} ${key}`);

test("a track has one row, however it comes again, and keeps its choice when it is tagged", async () => {
  const song = copy("mp3.mp3", "house/a/song.mp3");
  copy("flat.wav", "house/a/other.wav");
  await add([song]);
  await page.selectOption("#other-key", "0");
  await page.click("#other-Use");
  const expected = ["house/a/song.mp3 C major", "house/a/other.wav Eb major"];
  await add(`${FOLDER}/house`, "#folder");
  assert.deepEqual(await namesAndKeys(), expected);
  await add(`${FOLDER}/house/a`, "#folder");
  await add([song]);
  await add([copy("tagged.mp3", "house/a/song.mp3")]);
  assert.deepEqual(await namesAndKeys(), expected);
  await choose("house/a/song.mp3");
  await shows("#clock", /^0:(?!00)/);
});

test("other music of the same name is another track, but a mended file replaces its error", async () => {
  const broken = copy("../unreadable/text.mp3", "one/01.wav");
  await add([broken]);
  await add([copy("wav.wav", "one/01.wav")]);
  await add([copy("flat.wav", "two/01.wav"), copy("silence.wav", "three/01.wav")]);
  assert.deepEqual(await namesAndKeys(), ["01.wav F# minor", "01.wav Eb major", "01.wav no key"]);
});

test("removed and cleared tracks come back, in their places", async () => {
  await add(readable("flat.wav", "silence.wav", "wav.wav"));
  const whole = await namesAndKeys();
  await page.click("[aria-label='Remove flat.wav']");
  assert.deepEqual(await column(0), ["silence.wav", "wav.wav"]);
  assert.equal(await page.textContent("#now-title"), "silence.wav");
  await page.click("#clear");
  assert.deepEqual([await column(0), await page.textContent("#removed p")], [[], "Removed 2 tracks"]);
  await add(readable("wav.wav"));
  await page.click("#undo");
  await page.click("#undo");
  assert.deepEqual((await namesAndKeys()).sort(), whole);
  assert.equal((await column(0))[0], "flat.wav");
});

test("tracks that were cleared before their turn are analysed when they come back", async () => {
  await page.evaluate(() => {
    const clear = () => document.getElementById("clear")?.click();
    addEventListener("change", clear, { once: true });
  });
  await page.setInputFiles("#files", readable("flat.wav", "silence.wav", "wav.wav"));
  assert.deepEqual(await column(0), []);
  await page.click("#undo");
  await finished(page);
  assert.deepEqual(await column(1), ["Eb major", "no key", "F# minor"]);
});

test("the chord and the drone are the key's, at the track's tuning", async () => {
  const sounding = await page.evaluateHandle(() => {
    const voices = new Set<OscillatorNode>();
    const { start, stop } = OscillatorNode.prototype;
    OscillatorNode.prototype.start = function () {
      voices.add(this);
      start.call(this);
    };
    OscillatorNode.prototype.stop = function (when) {
      voices.delete(this);
      stop.call(this, when);
    };
    return voices;
  });
  async function assertSounds(notes: number[]) {
    const hertz = await sounding.evaluate((voices) => [...voices].map((voice) => voice.frequency.value));
    assert.equal(hertz.length, notes.length);
    for (const [index, note] of notes.entries())
      assertNear(69 + 12 * Math.log2(hertz[index] / 440), note - 0.3, 0.06, "a note, 30 cents flat");
  }
  await add(readable("flat.wav", "wav.wav"));
  await page.click("[aria-label='Chord: Eb major']");
  await assertSounds([51, 63, 67, 70]);
  await page.selectOption("#other-key", "21");
  await assertSounds([45, 57, 60, 64]);
  await page.click("#other-Drone");
  await assertSounds([45, 57, 69]);
  await choose("wav.wav");
  await assertSounds([]);
});

test("the runner-up can be chosen and taken back, and the CSV marks the choice", async () => {
  await add(readable("changing.wav", "silence.wav"));
  const [before] = await csvRecords();
  assert.equal(await page.locator("#likeliest strong").nth(1).textContent(), before.runner_up);
  await page.click("#likeliest-1-Use");
  assert.equal(await page.textContent("#now-key"), before.runner_up);
  assert.equal((await column(4))[0], "your choice");

  await choose("silence.wav");
  await page.selectOption("#other-key", "15");
  await page.click("#other-Use");
  assert.equal(await page.textContent("#now-notes"), "Notes: Eb F Gb Ab Bb Cb Db");
  const chosen = (await csvRecords()).map((row) => [row.key, row.chosen_by_user, row[row.key]]);
  assert.deepEqual(chosen, [
    [before.runner_up, "yes", "1"],
    ["Eb minor", "yes", "1"],
  ]);

  await choose("changing.wav");
  await page.click("#likeliest-1-Use");
  assert.deepEqual((await csvRecords())[0], before);

  assert.deepEqual(await page.locator("#timeline button").allTextContents(), ["F#m", "Eb"]);
  await page.selectOption("#other-key", "3");
  await page.click("#other-Use");
  assert.deepEqual(await page.locator("#timeline button").allTextContents(), ["Eb"]);
});

// It sorts the table, so it comes last.
test("the tracks that fit are marked and sorted first, as keynet --match lists them from the CSV", async () => {
  await add(readable("flat.wav", "mix.wav", "silence.wav", "wav.wav"));
  await choose("wav.wav");
  await page.click("[data-column=fit]");
  const rows = await tableOf(page);
  assert.deepEqual(await column(0), ["wav.wav", "mix.wav", "flat.wav", "silence.wav"]);
  assert.match(rows[2][6], /^−6 st \+\d\d ct −2\d(\.\d)?% speed$/);

  await choose("flat.wav");
  await page.selectOption("#other-key", "9");
  await page.click("#other-Use");
  assert.ok((await page.locator("tr.fits th").allTextContents()).includes("wav.wav"));
  await page.selectOption("#other-key", "3");
  await page.click("#other-Use");
  assert.equal(await page.locator("tr.fits").count(), 0);

  await page.selectOption("#other-key", "1");
  await page.click("#other-Use");
  await choose("wav.wav");
  const fits = new Map((await tableOf(page)).map((row) => [row[0], row[5]]));
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(`${FOLDER}/keys.csv`, await csvText());
  const command = ["--json", "--model", "open", "--match", ...readable("wav.wav"), `${FOLDER}/keys.csv`];
  const lines = execFileSync("../.venv/bin/keynet", command, { encoding: "utf8" }).trim().split("\n");
  const listed = new Map(lines.map((line) => JSON.parse(line)).map((row) => [basename(row.path), row]));
  assert.deepEqual([listed.get("flat.wav").key, listed.get("silence.wav").fit], ["Db major", null]);
  for (const name of ["flat.wav", "mix.wav"])
    assertNear(Number.parseInt(fits.get(name) ?? "", 10) / 100, listed.get(name).fit, 0.03, name);
});
