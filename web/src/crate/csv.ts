/** The table as CSV. Its columns have the names that the command gives them, so `keynet --match` reads it. */

import { chanceToMix, confidenceOf, type Estimate, notesHeard, runnersUp } from "../theory/estimate";
import { camelot, KEYS, keyName, NO_KEY } from "../theory/keys";
import { answerOf, type Track, warningOf } from "./track";

// New columns go last, so that no spreadsheet's references move.
const COLUMNS = [
  ...["path", "key", "scale", "camelot", "confidence", "tuning_cents", "error", "warning"],
  ...["runner_up", "runner_up_confidence", "mix_confidence", "notes", "chosen_by_user"],
  ...KEYS.map(keyName),
];
const FORMULA = /^([\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])/; // Excel obeys the full-width signs too
const BYTE_ORDER_MARK = "\ufeff"; // without it, Excel misreads UTF-8

type Cell = string | number | null | undefined;

export function toCsv(tracks: Track[]): string {
  const rows = tracks.map(recordOf).map((record) => COLUMNS.map((column) => record[column]));
  return BYTE_ORDER_MARK + [COLUMNS, ...rows].map((cells) => `${cells.map(quoted).join(",")}\r\n`).join("");
}

function recordOf(track: Track): Record<string, Cell> {
  const { path, error, choice } = track;
  const answer = answerOf(track);
  if (!answer) return { path, error: error ?? "Not analysed yet." };
  const chosen = choice === undefined ? null : "yes";
  return { path, warning: warningOf(track), chosen_by_user: chosen, ...fieldsOf(answer) };
}

function fieldsOf(answer: Estimate): Record<string, Cell> {
  const { key, scale, tuningCents, probabilities } = answer;
  const [runnerUp] = runnersUp(answer);
  return {
    confidence: rounded(confidenceOf(answer)),
    ...Object.fromEntries(KEYS.map((each) => [keyName(each), rounded(probabilities[each])])),
    ...(runnerUp !== undefined && {
      runner_up: keyName(runnerUp),
      runner_up_confidence: rounded(probabilities[runnerUp]),
    }),
    ...(key !== NO_KEY && {
      key: keyName(key),
      scale,
      camelot: camelot(key),
      tuning_cents: rounded(tuningCents, 1),
      mix_confidence: rounded(chanceToMix(answer, key)),
      notes: notesHeard(answer),
    }),
  };
}

const rounded = (value: number, digits = 4) => Number(value.toFixed(digits));

/** Text that a spreadsheet would run as a formula gets an apostrophe before it. */
function quoted(cell: Cell): string {
  if (typeof cell !== "string") return String(cell ?? "");
  const text = FORMULA.test(cell) ? `'${cell}` : cell;
  // Semicolons and tabs part the columns in some countries' spreadsheets.
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
