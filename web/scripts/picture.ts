/** `make web-picture`: the picture of the page in the README. */

import { filesIn, finished, startSite } from "../test/browser";

const site = await startSite();
const page = await site.open({ viewport: { width: 1280, height: 780 } });
await page.setInputFiles("#files", filesIn("build/picture"));
await finished(page);
await page.click("tbody button");
await page.click("[data-column=fit]");
await page.click("#play:text('Pause')");
await page.locator("#position").fill("52");
await page.locator("#position").blur();
await page.mouse.move(0, 0);
await page.screenshot({ path: process.argv[2], fullPage: true });
await site.close();
