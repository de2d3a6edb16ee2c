/** `make measure-web CLIPS=FOLDER`: agreement with the command on 100 clips, and the time for a 4-minute MP3. */

import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { finished, startSite, tableOf } from "../test/browser";

const [CLIPS, LEAST_AGREEING, MOST_SECONDS, REPEATS] = [100, 98, 2, 5];

const folder = process.argv[2];
const found = readdirSync(folder, { recursive: true, encoding: "utf8" })
  .filter((name) => /\.(mp3|wav|flac|ogg|opus|m4a|aiff?)$/i.test(name))
  .sort();
// The table shows no folders, so a name must not come twice.
const all = [...new Map(found.map((name) => [basename(name), join(folder, name)])).values()];
if (all.length < CLIPS) throw new Error(`${folder} has ${all.length} clips, and ${CLIPS} are needed`);
const clips = Array.from({ length: CLIPS }, (_, index) => all[Math.floor((index * all.length) / CLIPS)]);

const output = execFileSync("../.venv/bin/keynet", ["--model", "open", "--json", ...clips], {
  encoding: "utf8",
});
const records: { path: string; key: string | null; confidence: number }[] = output
  .trim()
  .split("\n")
  .map((line) => JSON.parse(line));

const site = await startSite();
const page = await site.open();
await page.locator("#loading").waitFor({ state: "detached" });

/** Seconds from choosing the files to the last result, by the page's clock. */
async function analyse(files: string[]) {
  const timing = await page.evaluateHandle(() => {
    const times = { start: 0, end: 0 };
    addEventListener("change", () => Object.assign(times, { start: performance.now() }), {
      capture: true,
      once: true,
    });
    const observer = new MutationObserver(() => Object.assign(times, { end: performance.now() }));
    observer.observe(document.querySelector("#status") as Node, { childList: true });
    return times;
  });
  await page.setInputFiles("#files", files);
  await finished(page);
  const seconds = await timing.evaluate(({ start, end }) => (end - start) / 1000);
  const table = await tableOf(page);
  await page.click("#clear");
  return { seconds, table };
}

const session = await site.browser.newBrowserCDPSession();
async function cpuSeconds() {
  const { processInfo } = await session.send("SystemInfo.getProcessInfo");
  return processInfo.reduce((sum, { cpuTime }) => sum + cpuTime, 0);
}

const times = [];
const cpuBefore = await cpuSeconds();
for (let repeat = 0; repeat < REPEATS; repeat++) {
  const { seconds, table } = await analyse(["build/long/four-minutes.mp3"]);
  if (!/m(aj|in)or$/.test(table[0][1])) throw new Error(`the MP3 gave: ${table[0][1]}`);
  times.push(seconds);
}

const cpuTime = ((await cpuSeconds()) - cpuBefore) / REPEATS;

const pauses = await page.evaluateHandle(() => {
  const durations: number[] = [];
  const observer = new PerformanceObserver((list) =>
    durations.push(...list.getEntries().map((task) => task.duration)),
  );
  observer.observe({ type: "longtask" });
  return durations;
});
const { seconds, table } = await analyse(clips);
const longestPause = await pauses.evaluate((durations) => Math.max(50, ...durations));
await site.close();

const keys = new Map(table.map(([name, key]) => [name, key]));
const differing = records.filter(({ path, key }) => keys.get(basename(path)) !== (key ?? "no key"));
for (const { path, key, confidence } of differing) {
  console.log(
    `${basename(path)}: the command has ${key} at ${confidence}, the page ${keys.get(basename(path))}`,
  );
}
const agreeing = records.length - differing.length;
const median = times.toSorted((one, other) => one - other)[(REPEATS - 1) / 2];
console.log(`The command's key: ${agreeing} of ${CLIPS} clips (target ${LEAST_AGREEING})`);
console.log(
  `Those clips took ${seconds.toFixed(1)} s, and blocked the page for at most ${Math.ceil(longestPause)} ms`,
);
console.log(
  `A 4-minute MP3: median ${median.toFixed(2)} s of ${times.map((time) => time.toFixed(2)).join(", ")} (target ${MOST_SECONDS})`,
);
console.log(`It took ${cpuTime.toFixed(2)} s of CPU time, over all of the browser's processes`);
process.exitCode = agreeing >= LEAST_AGREEING && median < MOST_SECONDS ? 0 : 1;
