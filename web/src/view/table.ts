/** The sortable table of tracks. */

import { byName } from "../crate/files";
import type { Track } from "../crate/tracks";
import type { Estimate } from "../model/estimate";
import { camelot, hour, isMinor, NO_KEY } from "../theory/keys";
import { chip, element, find, percent } from "./elements";

/** What each column is sorted by. Tracks with no value come last in either direction. */
const SORT_VALUES: Record<string, (track: Track) => string | number | undefined> = {
  name: ({ path }) => path,
  key: (track) => ofKey(track, (key) => 2 * (key % 12) + Number(isMinor(key))),
  scale: ({ estimate }) => estimate?.scale?.split(" ").reverse().join(" "),
  camelot: (track) => ofKey(track, (key) => 2 * hour(key) - Number(isMinor(key))),
  confidence: ({ estimate }) => estimate?.confidence,
};

function ofKey({ estimate }: Track, value: (key: number) => number) {
  return estimate && estimate.key !== NO_KEY ? value(estimate.key) : undefined;
}

export class Table {
  /** In the order shown. */
  tracks: Track[] = [];
  private rows = new WeakMap<Track, HTMLTableRowElement>();
  private body = find<HTMLTableSectionElement>("tbody");
  private order?: { column: string; sign: number };

  constructor(private onChoose: (track: Track) => void) {
    for (const button of document.querySelectorAll<HTMLElement>("thead button")) {
      button.onclick = () => this.sortBy(button);
    }
    this.body.onkeydown = (event) => this.moveFocus(event);
  }

  add(tracks: Track[]) {
    for (const track of tracks) {
      const row = element("tr", {}, nameCell(track.path), messageCell("Waiting…"));
      this.rows.set(track, this.body.appendChild(row));
      this.tracks.push(track);
    }
    this.sort();
  }

  showResult(track: Track, keyNames: string[]) {
    const row = this.rows.get(track);
    if (!row) return;
    if (track.estimate) {
      const button = element("button", { type: "button", dir: "auto" }, track.path);
      row.replaceChildren(nameCell(button), ...resultCells(track.estimate, keyNames));
      row.onclick = () => this.onChoose(track);
    } else {
      row.replaceChildren(nameCell(track.path), messageCell(track.error ?? ""));
    }
    row.className = track.estimate ? "ready" : "failed";
    this.sort();
  }

  markChosen(track?: Track) {
    this.body.querySelector("[aria-current]")?.removeAttribute("aria-current");
    if (track) this.rows.get(track)?.querySelector("button")?.setAttribute("aria-current", "true");
  }

  clear() {
    this.tracks = [];
    this.body.replaceChildren();
  }

  private sortBy(button: HTMLElement) {
    const column = button.dataset.column ?? "name";
    this.order = { column, sign: this.order?.column === column ? -this.order.sign : 1 };
    document.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
    button.parentElement?.setAttribute("aria-sort", this.order.sign > 0 ? "ascending" : "descending");
    this.sort();
  }

  private sort() {
    if (!this.order) return;
    const { column, sign } = this.order;
    this.tracks.sort((first, second) => {
      const [one, other] = [first, second].map(SORT_VALUES[column]);
      if (one === undefined || other === undefined)
        return Number(one === undefined) - Number(other === undefined);
      return sign * (typeof one === "string" ? byName(one, String(other)) : one - Number(other));
    });
    // Only rows that are out of place move, and a row that moves loses the focus.
    const focused = document.activeElement as HTMLElement | null;
    let next = this.body.firstElementChild;
    for (const track of this.tracks) {
      const row = this.rows.get(track) as HTMLTableRowElement;
      if (row === next) next = row.nextElementSibling;
      else this.body.insertBefore(row, next);
    }
    focused?.focus({ preventScroll: true });
  }

  private moveFocus(event: KeyboardEvent) {
    const buttons = [...this.body.querySelectorAll("button")];
    const index = buttons.indexOf(event.target as HTMLButtonElement);
    const wanted = { ArrowDown: index + 1, ArrowUp: index - 1, Home: 0, End: buttons.length - 1 }[event.key];
    if (wanted === undefined) return;
    event.preventDefault();
    buttons[wanted]?.focus();
  }
}

const nameCell = (name: Node | string) => element("th", { scope: "row" }, name);

const messageCell = (text: string) => element("td", { colSpan: 4, className: "message quiet" }, text);

function resultCells({ key, scale, isRootOnly, confidence }: Estimate, keyNames: string[]) {
  const gauge = element("span", { className: "gauge" });
  gauge.style.setProperty("--share", percent(confidence));
  return [
    element("td", {}, keyNames[key]),
    element("td", {}, scale?.split(" ")[1] ?? (isRootOnly ? "root only" : "–")),
    element("td", {}, key === NO_KEY ? "–" : chip(key, camelot(key))),
    element("td", {}, gauge, percent(confidence)),
  ];
}
