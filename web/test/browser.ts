/** The built page on loopback, in headless Chromium. Paths are from the web/ folder. */

import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { extname, join } from "node:path";
import { type BrowserContextOptions, chromium, type Page } from "playwright-core";

const TYPES: Record<string, string> = {
  ".html": "text/html",
  ".js": "text/javascript",
  ".css": "text/css",
  ".svg": "image/svg+xml",
  ".txt": "text/plain",
};
const FOLDER = "/any/folder/"; // the page must not count on being at a site's root
const PATIENCE_MILLISECONDS = 180_000;

export async function serve() {
  const files = new Map(readdirSync("dist").map((name) => [FOLDER + name, join("dist", name)]));
  const server = createServer((request, response) => {
    const file = files.get(request.url?.replace(/\?.*/, "").replace(/\/$/, "/index.html") ?? "");
    if (!file) return response.writeHead(404).end();
    response.writeHead(200, { "content-type": TYPES[extname(file)] ?? "application/octet-stream" });
    response.end(readFileSync(file));
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  const base = `http://127.0.0.1:${(server.address() as AddressInfo).port}${FOLDER}`;
  return { base, stop: () => server.close().closeAllConnections() };
}

export async function startSite(flags: string[] = []) {
  const { base, stop } = await serve();
  const browser = await chromium.launch({
    executablePath: process.env.CHROMIUM || "/usr/bin/chromium",
    args: ["--disable-gpu", "--disable-quic", ...flags],
  });

  /** `prepare` runs before the page loads. */
  async function open(options: BrowserContextOptions = {}, prepare?: (page: Page) => unknown) {
    const page = await browser.newPage(options);
    page.setDefaultTimeout(PATIENCE_MILLISECONDS);
    await prepare?.(page);
    await page.goto(`${base}index.html`);
    return page;
  }
  return { base, stopServer: stop, browser, open, close: () => browser.close() };
}

export const filesIn = (folder: string) => readdirSync(folder).map((name) => join(folder, name));

export async function finished(page: Page) {
  const isFinished = () => document.querySelector("#results:not([hidden]) #progress.finished");
  await page.waitForFunction(isFinished, null, { polling: 50 });
}

/** The text of each cell of each row, without the button that removes it. */
export function tableOf(page: Page): Promise<string[][]> {
  return page.$$eval("tbody tr", (rows) =>
    rows.map((row) => [...row.children].slice(0, -1).map((cell) => cell.textContent)),
  );
}

/** To be run in the page. */
export async function readStore() {
  const result = <Value>(request: IDBRequest<Value>) =>
    new Promise<Value>((resolve) => request.addEventListener("success", () => resolve(request.result)));
  const database = await result(indexedDB.open("keynet"));
  const tracks = await result(database.transaction("tracks").objectStore("tracks").getAll());
  database.close();
  return { version: database.version, tracks };
}

/** What a visitor does and sees on `page`. */
export function visitorOf(page: Page) {
  async function csvText() {
    const [download] = await Promise.all([page.waitForEvent("download"), page.click("#download")]);
    return readFileSync(await download.path(), "utf8");
  }
  return {
    async add(files: Parameters<Page["setInputFiles"]>[1], input = "#files") {
      await page.setInputFiles(input, files);
      await finished(page);
    },
    choose: (name: string) => page.click(`tbody th button:text-is("${name}")`),
    clear: () => page.$eval("#clear", (button: HTMLElement) => button.click()),
    column: async (index: number) => (await tableOf(page)).map((row) => row[index]),
    shows: (selector: string, text: string | RegExp) => page.locator(selector, { hasText: text }).waitFor(),
    marked: (role: string) => page.locator(`#wheel .${role} .code`).allTextContents(),
    csvText,
    /** For names without commas. */
    async csvRecords(): Promise<Record<string, string>[]> {
      const [header, ...rows] = (await csvText())
        .trim()
        .split("\r\n")
        .map((line) => line.split(","));
      return rows.map((cells) => Object.fromEntries(header.map((name, index) => [name, cells[index]])));
    },
  };
}
