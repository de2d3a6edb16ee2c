/** The page, used as a visitor uses it. */

import assert from "node:assert/strict";
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { after, beforeEach, test } from "node:test";
import { buildSync } from "esbuild";
import { answers, assertNear, MUSIC, readable } from "./answers";
import { filesIn, finished, startSite, tableOf, visitorOf } from "./browser";

const site = await startSite([
  "--use-fake-device-for-media-stream",
  `--use-file-for-fake-audio-capture=${resolve(MUSIC, "microphone.wav")}`,
]);
after(site.close);

const requests: string[] = [];
const errors: string[] = [];
const page = await site.open({}, (opening) => {
  opening.context().on("request", (request) => requests.push(`${request.method()} ${request.url()}`));
  opening.on("pageerror", (error) => errors.push(error.message));
  opening.on("console", (message) => message.type() === "error" && errors.push(message.text()));
});
const { add, choose, clear, column, csvRecords, csvText, marked, shows } = visitorOf(page);
beforeEach(clear);

const song = readFileSync(readable("wav.wav")[0]);
const named = (name: string, buffer = song) => ({ name, mimeType: "audio/wav", buffer });
const csvLines = async () => (await csvText()).split("\r\n");

test("each kind of file gets the answer of keynet's Python, in the table and in the CSV", async () => {
  await add(filesIn(`${MUSIC}/readable`));
  const [table, records] = [await tableOf(page), await csvRecords()];
  assert.match(await csvText(), /^\ufeffpath,key,scale,camelot,confidence,tuning_cents,error,/);
  assert.deepEqual(table.map(([name]) => name).sort(), Object.keys(answers.files).sort());
  table.forEach(([name, key, scale, camelot, confidence], index) => {
    const expected = answers.files[name];
    assert.deepEqual(
      [name, key, scale, camelot],
      [
        name,
        expected.key ?? "no key",
        expected.scale?.split(" ")[1] ?? (expected.root_only ? "root only" : "–"),
        expected.camelot ?? "–",
      ],
    );
    assertNear(Number.parseInt(confidence, 10) / 100, expected.confidence, 0.05, name);
    const record = records[index];
    assert.deepEqual([record.path, record.warning, record.chosen_by_user], [name, "", ""]);
    for (const field of ["key", "scale", "camelot"] as const)
      assert.equal(record[field], expected[field] ?? "");
    assertNear(Number(record.confidence), expected.confidence, 0.05, name);
    assertNear(Number(record.mix_confidence), expected.mix_confidence ?? 0, 0.05, name);
    assert.equal(record.notes, expected.notes?.join(" ") ?? "");
    assertNear(Number(record.tuning_cents), expected.tuning_cents ?? 0, 2, name);
    for (const [key, probability] of Object.entries(expected.probabilities))
      assertNear(Number(record[key]), probability, 0.05, name);
  });
});

test("a file that cannot be read gets a plain message, and the others their keys", async () => {
  await add([...filesIn(`${MUSIC}/unreadable`), ...readable("wav.wav")]);
  const expected = [/damaged/, /empty/, /over 30 minutes/, /MIDI/, /not audio/, /^F# minor$/];
  const cells = await column(1);
  assert.equal(cells.length, expected.length);
  for (const [index, cell] of cells.entries()) assert.match(cell, expected[index]);
  assert.equal(await page.textContent("#status"), "1 track, 5 could not be read");
  assert.match((await csvLines())[2], /^empty.mp3,,,,,,The file is empty\.,+$/);
});

test("file names stay text", async () => {
  const cells = {
    "<b>bold<b> &amp; <img src=x>.wav": '"<b>bold<b> &amp; <img src=x>.wav"',
    "=1+1.wav": "'=1+1.wav",
    " @home.wav": "' @home.wav",
    'one, "two".wav': '"one, ""two"".wav"',
    "Dvořák 夜.wav": "Dvořák 夜.wav",
  };
  await add(Object.keys(cells).map((name) => named(name)));
  const [names, lines] = [await column(0), await csvLines()];
  assert.deepEqual(names.toSorted(), Object.keys(cells).sort());
  for (const cell of Object.values(cells))
    assert.ok(lines.some((line) => line.startsWith(`${cell},F# minor,`)));
  await page.click("tbody button:has-text('bold')");
  assert.equal(await page.textContent("#now-title"), Object.keys(cells)[0]);
  assert.equal(await page.locator("main b, main img").count(), 0);
});

test("a folder, dropped or chosen, gives its music once and nothing else", async () => {
  const album = resolve(MUSIC, "album");
  for (const folder of ["...disc 2", ".Trashes"]) mkdirSync(`${album}/${folder}`, { recursive: true });
  for (const name of ["...Intro.wav", "10.wav", "9.WAV", "...disc 2/1.wav", ".Trashes/1.wav"])
    copyFileSync(readable("wav.wav")[0], `${album}/${name}`);
  for (const name of ["cover.jpg", "._9.wav"]) writeFileSync(`${album}/${name}`, "not music");
  const expected = ["album/...disc 2/1.wav", "album/...Intro.wav", "album/9.WAV", "album/10.wav"];

  const session = await page.context().newCDPSession(page);
  const data = { items: [], files: [album, resolve(readable("flat.wav")[0])], dragOperationsMask: 1 };
  for (const type of ["dragEnter", "dragOver", "drop"] as const) {
    await session.send("Input.dispatchDragEvent", { type, x: 300, y: 150, data });
  }
  await finished(page);
  assert.deepEqual(await column(0), [...expected, "flat.wav"]);
  await page.setInputFiles("#folder", album);
  assert.deepEqual(await column(0), [...expected, "flat.wav"]);

  await page.click("#clear");
  await page.setInputFiles("#folder", album);
  await finished(page);
  assert.deepEqual(await column(0), expected);
});

test("the keyboard sorts the table, and plays a track", async () => {
  await add(readable("flat.wav", "silence.wav", "wav.wav"));
  await page.focus("#clear");
  for (const key of ["Tab", "Tab", "Tab", "Tab", "Enter"]) await page.keyboard.press(key);
  assert.equal(await page.textContent("[aria-sort=ascending]"), "Camelot");
  assert.deepEqual(await column(3), ["5B", "11A", "–"]);
  await page.keyboard.press("Space");
  assert.deepEqual(await column(3), ["11A", "5B", "–"]);

  for (const key of ["Tab", "Tab", "Tab", "Tab", "ArrowDown", "Enter"]) await page.keyboard.press(key);
  assert.equal(await page.textContent("#now-key"), "Eb major");
  assert.deepEqual([await marked("chosen"), (await marked("mixes")).sort()], [["5B"], ["4B", "5A", "6B"]]);
  await shows("#clock", /^0:(?!00)/);
  await page.press("#play", "Enter");
  await shows("#play", "Play");
  await page.press("#position", "Home");
  await page.press("#position", "ArrowRight");
  assert.match((await page.textContent("#clock")) ?? "", /^0:05 /);
});

test("the timeline has Python's local keys, and the wheel follows them", async () => {
  await add(readable("changing.wav", "mix.wav", "pauses.wav"));
  // Its first 20 s are 44 cents sharp.
  assert.deepEqual(
    answers.files["mix.wav"].segments.map(({ key }) => key),
    ["D minor", "A major"],
  );
  for (const name of ["mix.wav", "pauses.wav", "changing.wav"]) {
    await choose(name);
    const labels = await page.$$eval("#timeline button", (all) =>
      all.map((button) => button.ariaLabel ?? ""),
    );
    const { segments } = answers.files[name];
    assert.ok(segments.length > 1);
    assert.equal(labels.length, segments.length);
    for (const [index, label] of labels.entries()) {
      const [, key, minutes, seconds, percent] = /(.*), (\d+):(\d+) to .*, (\d+)%/.exec(label) ?? [];
      assert.equal(key, segments[index].key ?? "no key");
      assertNear(60 * Number(minutes) + Number(seconds), segments[index].start, 1.5, name);
      assertNear(Number(percent) / 100, segments[index].confidence, 0.05, name);
    }
  }
  assert.equal(
    await page.textContent("#mixing").then((text) => text?.trim()),
    "F#m mixes with 11A 11B 12A 10A",
  );
  await page.click("#timeline button[title^='Eb major']");
  assert.deepEqual(
    [await marked("chosen"), await page.textContent("#wheel .caption")],
    [["5B"], "this part"],
  );
  assert.deepEqual(await page.locator("#mixing p").allTextContents(), [
    "Whole track: F#m mixes with 11A 11B 12A 10A",
    "This part: Eb mixes with 5B 5A 6B 4B",
  ]);
});

test("the page answers while it works through 100 tracks, and Clear stops the work", async () => {
  const clip = readFileSync(readable("mp3.mp3")[0]).subarray(0, 30_000);
  const hundred = Array.from({ length: 100 }, (_, index) => named(`${index}.mp3`, clip));
  // A timer runs only when the page's own thread is free.
  const seen = await page.evaluateHandle(() => {
    const texts = new Set<string>();
    setInterval(() => texts.add(document.querySelector("#status")?.textContent ?? ""), 10);
    return texts;
  });
  await add(hundred);
  const statuses = await seen.evaluate((texts) => [...texts]);
  assert.ok(statuses.filter((text) => /^Analysing: \d+ of 100 done$/.test(text)).length > 10);
  assert.equal(await page.textContent("#status"), "100 tracks");
  assert.equal(new Set(await column(1)).size, 1);

  await page.click("#clear");
  await page.setInputFiles("#files", hundred);
  await clear();
  await add(readable("flat.wav"));
  assert.deepEqual([await column(0), await page.textContent("#now-title")], [["flat.wav"], "flat.wav"]);
});

test("the microphone gives a key once it is allowed, and is released afterwards", async () => {
  await page.click("#listen");
  await shows("#notice", "The microphone is blocked");

  await page.context().grantPermissions(["microphone"]);
  const streams = await page.evaluateHandle(() => {
    const [opened, devices] = [[] as MediaStream[], navigator.mediaDevices];
    const open = devices.getUserMedia.bind(devices);
    devices.getUserMedia = async (constraints) => opened[opened.push(await open(constraints)) - 1];
    return opened;
  });
  await page.click("#listen");
  await shows("#now-key", "Eb major");
  assert.deepEqual(await streams.evaluate((all) => all.map((stream) => stream.active)), [true]);
  await page.click("#listen");
  assert.deepEqual(await streams.evaluate((all) => all.map((stream) => stream.active)), [false]);
});

test("on a phone, the row that was tapped stays in reach, and so does the player", async () => {
  await page.setViewportSize({ width: 390, height: 700 });
  const clip = readFileSync(readable("mp3.mp3")[0]).subarray(0, 20_000);
  await add(Array.from({ length: 60 }, (_, index) => named(`${index + 1}.mp3`, clip)));
  const isOnTop = (selector: string) =>
    page.$eval(selector, (target) => {
      const { x, y, width, height } = target.getBoundingClientRect();
      return target.contains(document.elementFromPoint(x + width / 2, y + height / 2));
    });
  const row = page.locator("tbody tr", { hasText: "41.mp3" });
  await row.evaluate((target) => target.scrollIntoView({ block: "center" }));
  const before = await row.boundingBox();
  await choose("41.mp3");
  assert.equal(await page.textContent("#now-title"), "41.mp3");
  assertNear((await row.boundingBox())?.y ?? 0, before?.y ?? 0, 1, "the row's place");
  assert.deepEqual([await isOnTop("[aria-current]"), await isOnTop("#play")], [true, true]);
  await page.click("#more");
  assert.ok(await isOnTop("#likeliest-1-Use"));
  await page.click("#more");
  assert.ok(await isOnTop("[aria-current]"));
});

test("a long name fits a small phone", async () => {
  await page.setViewportSize({ width: 320, height: 640 });
  await add([named(`${"long".repeat(50)}.wav`)]);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 320);
});

test("in all of that, the page only fetched its own files, and had no errors", () => {
  const fetched = requests.filter((request) => !request.startsWith("GET blob:"));
  assert.ok(fetched.some((request) => request.startsWith(`GET ${site.base}keynet.onnx`)));
  assert.deepEqual(
    fetched.filter((request) => !request.startsWith(`GET ${site.base}`)),
    [],
  );
  assert.deepEqual(errors, []);
});

test("a model that does not load is reported", async () => {
  const broken = await site.open({}, (opening) =>
    opening.context().route(/runtime\.bin/, (route) => route.abort()),
  );
  await broken.setInputFiles("#files", readable("wav.wav"));
  await finished(broken);
  assert.match((await broken.textContent("tbody td")) ?? "", /model could not be loaded/);
});

test("the example in the docs finds a key", async () => {
  const [, contents] = /```js\n(.*?)```/s.exec(readFileSync("../docs/reference/web.md", "utf8")) ?? [];
  const { outputFiles } = buildSync({
    stdin: { contents, resolveDir: "." },
    bundle: true,
    format: "esm",
    write: false,
  });
  await page.route("**/example.js", (route) =>
    route.fulfill({ contentType: "text/javascript", body: outputFiles[0].text }),
  );
  const runtime = "ort-wasm-simd-threaded.wasm";
  await page.route(`**/${runtime}`, (route) =>
    route.fulfill({ path: `node_modules/onnxruntime-web/dist/${runtime}` }),
  );
  await page.route("**/song.mp3", (route) => route.fulfill({ path: readable("mp3.mp3")[0] }));
  const key = await page.evaluate(
    async ([module, music]) => (await import(module)).keyOf(await (await fetch(music)).blob()),
    [`${site.base}example.js`, "song.mp3"],
  );
  assert.equal(key, "F# minor");
});
