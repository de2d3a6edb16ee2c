/** What outlasts a visit: the stored tracks, and the page itself when there is no network. */

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, test } from "node:test";
import type { Page } from "playwright-core";
import { readable } from "./answers";
import { finished, readStore, startSite, tableOf, visitorOf } from "./browser";

const site = await startSite();
after(site.close);

interface Stored {
  version: number;
  tracks: object[];
}

/** Opens the page where an earlier visit has left `stored`. The model is left out, as these need none. */
async function openAfter(stored: Stored) {
  return site.open({}, async (page) => {
    await page.context().route(/runtime\.bin/, () => {});
    await page.goto(`${site.base}icon.svg`);
    await page.evaluate(async ({ version, tracks }) => {
      const request = indexedDB.open("keynet", version);
      request.onupgradeneeded = () => {
        const store = request.result.createObjectStore("tracks", { keyPath: "id" });
        for (const track of tracks) store.put(track);
      };
      await new Promise((resolve) => request.addEventListener("success", resolve));
      request.result.close();
    }, stored);
  });
}

const storedIn = (page: Page) => page.evaluate(readStore);

// Never regenerate this file: it stands for what visitors have stored.
const VERSION_1: Stored = JSON.parse(readFileSync("test/stored/store-1.json", "utf8"));

test("the store of version 1 opens whole, and can be erased", async () => {
  const page = await openAfter(VERSION_1);
  await finished(page);
  assert.deepEqual(
    (await tableOf(page)).map((row) => row.slice(0, 5).join(" | ")),
    [
      "changing.wav | F# minor | minor | 11A | 85%",
      "flat.wav | C minor | – | 5A | your choice",
      "hole.m4aThe file is cut off or damaged. The key is that of the 0:04 that could be decoded. | Eb major | major | 5B | 99%",
      "silence.wav | no key | – | – | 100%",
      "text.mp3 | This is not audio that this browser can read, or it is damaged.",
      "wav.wav | Not analysed yet. Add the file again.",
    ],
  );
  assert.equal(await page.locator("#timeline button").count(), 2);

  page.once("dialog", (dialog) => dialog.dismiss());
  await page.click("#erase");
  assert.deepEqual(await storedIn(page), VERSION_1);
  page.once("dialog", (dialog) => dialog.accept());
  await page.click("#erase");
  assert.deepEqual([await tableOf(page), await page.isVisible("#undo")], [[], false]);
  while (await page.evaluate(async () => (await indexedDB.databases()).length)) await page.waitForTimeout(50);
  await page.close();
});

test("the store of a later version is left as it is", async () => {
  const later = { version: 2, tracks: [{ id: 1, unknown: true }] };
  const page = await openAfter(later);
  await page.setInputFiles("#files", readable("wav.wav"));
  await visitorOf(page).shows("#storage-problem", "newer version");
  assert.deepEqual(await storedIn(page), later);
  await page.close();
});

for (const [cause, spoil] of Object.entries({
  "Storage is full": async (page: Page) => {
    await page.goto(`${site.base}icon.svg`);
    const session = await page.context().newCDPSession(page);
    await session.send("Storage.overrideQuotaForOrigin", { origin: new URL(site.base).origin, quotaSize: 1 });
  },
  "refuses storage": (page: Page) =>
    page.addInitScript(() => {
      const get = () => {
        throw new DOMException("refused", "SecurityError");
      };
      Object.defineProperty(window, "indexedDB", { get });
      Object.defineProperty(navigator, "serviceWorker", { get });
    }),
})) {
  test(`the page works, and says "${cause}"`, async () => {
    const errors: Error[] = [];
    const page = await site.open({}, (opening) =>
      spoil(opening.on("pageerror", (error) => errors.push(error))),
    );
    const { add, column, shows } = visitorOf(page);
    await add(readable("wav.wav"));
    await shows("#storage-problem", cause);
    assert.deepEqual([await column(1), errors], [["F# minor"], []]);
    await page.close();
  });
}

// It stops the server, so it comes last.
test("after one visit, the tracks and choices are there without a network, and ask for their files", async () => {
  let release = () => {};
  const held = new Promise<void>((resolve) => {
    release = resolve;
  });
  const page = await site.open({}, (opening) =>
    opening.context().route(/runtime\.bin/, (route) => held.then(() => route.continue()), { times: 1 }),
  );
  const { add, choose, column, shows } = visitorOf(page);
  await shows("#loading", /: (?!0\.0)\d\.\d of \d\.\d MB/);
  release();
  await add(readable("flat.wav", "silence.wav", "wav.wav"));
  await page.click("#likeliest-1-Use");
  await page.click("[aria-label='Remove silence.wav']");
  const table = await tableOf(page);
  const stored = JSON.stringify(await storedIn(page));
  assert.ok(stored.length < 3000 && !stored.includes('"file"'));

  await page.evaluate(() => navigator.serviceWorker.ready);
  site.stopServer();
  await page.click("text=Licences");
  await shows("body", "ONNX Runtime");
  await page.goto(site.base);
  await finished(page);
  assert.deepEqual(await tableOf(page), table);

  await choose("wav.wav");
  await shows("#player-note", "again to play it");
  const [chooser] = await Promise.all([page.waitForEvent("filechooser"), page.click("#play")]);
  await chooser.setFiles(readable("wav.wav"));
  await shows("#clock", /^0:(?!00)/);
  await add(readable("mp3.mp3"));
  assert.deepEqual(await column(1), [table[0][1], "F# minor", "F# minor"]);
});
