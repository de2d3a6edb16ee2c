/** What concerns the whole crate: progress, the CSV, clearing, undoing and erasing. */

import type { Crate } from "../crate/crate";
import { toCsv } from "../crate/csv";
import { fileName, type Track } from "../crate/track";
import { element, find, notify, trackCount } from "./elements";

const ERASE_QUESTION = "Erase all keys and choices that are saved on this device? This cannot be undone.";

export function connectToolbar(crate: Crate, inShownOrder: () => Track[]) {
  find("#download").onclick = () => {
    const href = URL.createObjectURL(new Blob([toCsv(inShownOrder())], { type: "text/csv" }));
    element("a", { href, download: "keys.csv" }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  };
  find("#clear").onclick = () => {
    if (!crate.tracks.size) return;
    crate.clear();
    notify("");
    find("#undo").focus();
  };
  find("#undo").onclick = () => crate.undoRemoval();
  find("#dismiss").onclick = () => {
    find("#removed").hidden = true;
  };
  find("#erase").onclick = () => {
    if (!confirm(ERASE_QUESTION)) return;
    find("#storage-problem").textContent = "";
    void crate.erase();
  };
}

let shownRemoval: Track[] | undefined;

export function showCrate({ tracks, pending, removals }: Crate) {
  const all = [...new Set([...tracks, ...pending])];
  const done = all.length - pending.size;
  const failed = all.filter((track) => track.error).length;
  const summary = trackCount(done - failed) + (failed ? `, ${failed} could not be read` : "");
  find("#results").hidden = !all.length;
  find("#status").textContent = pending.size ? `Analysing: ${done} of ${all.length} done` : summary;
  Object.assign(find("#progress"), { max: all.length || 1, value: done });
  find("#progress").classList.toggle("finished", !pending.size);

  const removal = removals.at(-1);
  if (removal === shownRemoval) return;
  shownRemoval = removal;
  find("#removed").hidden = !removal;
  if (removal)
    find("#removed p").textContent =
      `Removed ${removal.length === 1 ? fileName(removal[0].path) : trackCount(removal.length)}`;
}

export function showStorageProblem({ name }: Error) {
  const cause =
    { QuotaExceededError: "Storage is full", VersionError: "A newer version of this page holds the storage" }[
      name
    ] ?? "This browser refuses storage";
  find("#storage-problem").textContent =
    `${cause}, so new results and choices will be gone when you leave. Download the CSV to keep them.`;
}
