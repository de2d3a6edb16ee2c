/** Files that are cut off, damaged or joined, in each browser: the music's key, or a word of warning. */

import assert from "node:assert/strict";
import { basename, resolve } from "node:path";
import { test } from "node:test";
import puppeteer from "puppeteer-core";
import type { Track } from "../src/crate/track";
import { assertNear, MUSIC } from "./answers";
import { filesIn, readStore, serve, startSite, tableOf, visitorOf } from "./browser";

const FILES = filesIn(`${MUSIC}/faulty`).map((path) => resolve(path));
const [KEY, SECONDS] = ["F# minor", 12];

/** `stored` tells how much of each file was heard. */
function assertHonest(table: string[][], stored: Track[]) {
  for (const [nameAndWarning, keyOrError] of table) {
    const [name, warning] = nameAndWarning.split(/(?=The file)/);
    const isReported = /damaged/.test(warning ?? keyOrError);
    if (name.startsWith("cut")) assert.ok(isReported, name);
    else if (!(name.startsWith("hole") && isReported)) {
      assert.deepEqual([name, keyOrError, warning], [name, KEY, undefined]);
      assertNear(
        stored.find(({ path }) => path === name)?.analysis?.estimate.seconds ?? 0,
        SECONDS,
        1.1,
        name,
      );
    }
  }
}

test("in Chromium", async (context) => {
  const site = await startSite();
  context.after(site.close);
  const page = await site.open();
  const { add, choose, csvRecords, shows } = visitorOf(page);
  await add(FILES);
  const table = await tableOf(page);
  assert.equal(table.length, FILES.length);
  assertHonest(table, (await page.evaluate(readStore)).tracks);
  const records = await csvRecords();
  assert.deepEqual(
    records.map(({ path, warning }) => path + warning),
    table.map(([name]) => name),
  );
  assert.match(
    records.find(({ path }) => path === "hole.m4a")?.warning ?? "",
    /that of the 0:0\d that could/,
  );

  await context.test("the button and the message follow a file that fails to play", async () => {
    await choose("hole.m4a");
    await shows("#player-note", "could not play");
    assert.equal(await page.textContent("#play"), "Play");
    await choose("whole.m4a");
    await shows("#play", "Pause");
    assert.equal(await page.textContent("#player-note"), "");
  });

  await context.test("a joined file plays beyond the joint", async () => {
    for (const path of FILES.filter((name) => /joined-rates.(ogg|mp3|wav)/.test(name))) {
      await choose(basename(path));
      await shows("#play", "Pause");
      await page.locator("#position").fill("7");
      await shows("#clock", /^0:(0[89]|1\d) /);
    }
  });
});

// Playwright drives only its own build of Firefox.
test("in Firefox", { skip: !process.env.FIREFOX && "Firefox was not found" }, async (context) => {
  const { base } = await serve();
  const browser = await puppeteer.launch({ browser: "firefox", executablePath: process.env.FIREFOX });
  context.after(() => browser.close());
  const page = await browser.newPage();
  const tableOnceFinished = async () => {
    await page.waitForSelector("#results:not([hidden]) #progress.finished", { timeout: 180_000 });
    return page.$$eval("tbody tr", (rows) =>
      rows.map((row) => [...row.children].map((cell) => cell.textContent)),
    );
  };
  await page.goto(base);
  // Firefox leaves AAC to the system, which may have no decoder for it.
  const readsAac = await page.evaluate(() => new Audio().canPlayType('audio/mp4; codecs="mp4a.40.2"'));
  const files = FILES.filter((path) => readsAac || !/\.(aac|m4a)$/.test(path));
  await (await page.$("input#files"))?.uploadFile(...files);
  const table = await tableOnceFinished();
  assert.equal(table.length, files.length);
  assertHonest(table, (await page.evaluate(readStore)).tracks);
  await page.reload();
  assert.deepEqual(await tableOnceFinished(), table);
});
