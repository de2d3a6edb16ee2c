/** The table as CSV. Its columns have the names that the command gives them. */

import { camelot, NO_KEY } from "../theory/keys";
import type { Track } from "./tracks";

const COLUMNS = ["path", "key", "scale", "camelot", "confidence", "tuning_cents", "error"];
const FORMULA = /^([\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])/; // Excel obeys the full-width signs too
const BYTE_ORDER_MARK = "\ufeff"; // without it, Excel misreads UTF-8

type Cell = string | number | null | undefined;

export function toCsv(tracks: Track[], keyNames: string[]): string {
  const lines = [COLUMNS, ...tracks.map((track) => row(track, keyNames))];
  return BYTE_ORDER_MARK + lines.map((cells) => `${cells.map(quoted).join(",")}\r\n`).join("");
}

function row({ path, estimate, error }: Track, keyNames: string[]): Cell[] {
  if (!estimate) return [path, null, null, null, null, null, error ?? "Not analysed yet."];
  const { key, scale, tuningCents } = estimate;
  const confidence = Number(estimate.confidence.toFixed(4));
  if (key === NO_KEY) return [path, null, null, null, confidence, null, null];
  return [path, keyNames[key], scale, camelot(key), confidence, Number(tuningCents.toFixed(1)), null];
}

/** Text that a spreadsheet would run as a formula gets an apostrophe before it. */
function quoted(cell: Cell): string {
  if (typeof cell !== "string") return String(cell ?? "");
  const text = FORMULA.test(cell) ? `'${cell}` : cell;
  // Semicolons and tabs part the columns in some countries' spreadsheets.
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
