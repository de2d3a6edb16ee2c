/** The sortable table of tracks, and how each fits with the chosen one. */

import type { Crate } from "../crate/crate";
import { byName } from "../crate/files";
import { answerOf, fileName, type Track, warningOf } from "../crate/track";
import { confidenceOf, type Estimate, type Match, match } from "../theory/estimate";
import { camelot, hour, isMinor, keyName, NO_KEY } from "../theory/keys";
import { button, chip, element, find, percent } from "./elements";

const LEAST_FIT = 0.5; // a track is marked when it is likelier to mix than to clash

interface Row {
  track: Track;
  element: HTMLTableRowElement;
  answer?: Estimate;
  match?: Match;
}

/** What each column is sorted by. Rows with no value come last in either direction. */
const SORT_VALUES: Record<string, (row: Row) => string | number | undefined> = {
  added: ({ track }) => track.id,
  name: ({ track }) => track.path,
  key: (row) => ofKey(row, (key) => 2 * (key % 12) + Number(isMinor(key))),
  scale: ({ answer }) => answer?.scale?.split(" ").reverse().join(" "),
  camelot: (row) => ofKey(row, (key) => 2 * hour(key) - Number(isMinor(key))),
  confidence: ({ answer }) => answer && confidenceOf(answer),
  fit: ({ match }) => match && -match.fit,
  shift: ({ match }) => match && Math.abs(match.speedPercent),
};

function ofKey({ answer }: Row, value: (key: number) => number) {
  return answer && answer.key !== NO_KEY ? value(answer.key) : undefined;
}

export class Table {
  private rows = new Map<Track, Row>();
  private sorted: Row[] = [];
  private body = find<HTMLTableSectionElement>("tbody");
  private order = { column: "added", sign: 1 };
  private chosen?: Row;

  constructor(
    private crate: Crate,
    private onChoose: (track: Track) => void,
  ) {
    for (const heading of document.querySelectorAll<HTMLElement>("thead button")) {
      heading.onclick = () => this.sortBy(heading);
    }
    this.body.onkeydown = (event) => this.moveFocus(event);
  }

  /** In the order shown. */
  get tracks(): Track[] {
    return this.sorted.map((row) => row.track);
  }

  /** For tracks that came, changed or went. */
  update(tracks: Track[]) {
    for (const track of tracks) {
      if (this.crate.tracks.has(track)) this.draw(track);
      else {
        this.rows.get(track)?.element.remove();
        this.rows.delete(track);
      }
    }
    this.sort();
  }

  /** Marks the track, and those that fit with it. */
  compareWith(track?: Track) {
    this.chosen = track && this.rows.get(track);
    for (const row of this.rows.values()) this.drawMatch(row);
    const key = this.chosen?.answer?.key ?? NO_KEY;
    find("#fit-note").textContent =
      track && key !== NO_KEY
        ? `Fit is the chance that a track mixes with ${fileName(track.path)} (${keyName(key)}) as it is. ` +
          "Shift takes it to that key or its relative, by pitch or by speed."
        : "Choose a track that has a key, to see which others fit with it.";
    this.sort();
  }

  private draw(track: Track) {
    const row = this.rows.get(track) ?? { track, element: element("tr", {}) };
    this.rows.set(track, row);
    row.answer = answerOf(track);
    const hadFocus = row.element.contains(document.activeElement);
    const remove = button("×", () => this.remove(row), {
      ariaLabel: `Remove ${track.path}`,
      title: "Remove",
    });
    const last = element("td", { className: "remove" }, remove);
    if (row.answer) {
      row.element.replaceChildren(
        nameCell(track),
        ...resultCells(row.answer, track.choice !== undefined),
        last,
      );
      row.element.onclick = ({ target }) => last.contains(target as Node) || this.choose(row);
    } else {
      const waiting = this.crate.pending.has(track) ? "Waiting…" : "Not analysed yet. Add the file again.";
      const message = element("td", { colSpan: 6, className: "message quiet" }, track.error ?? waiting);
      row.element.replaceChildren(element("th", { scope: "row" }, track.path), message, last);
    }
    row.element.className = row.answer ? "ready" : track.error ? "failed" : "";
    this.drawMatch(row);
    if (hadFocus) row.element.querySelector("button")?.focus({ preventScroll: true });
  }

  private drawMatch(row: Row) {
    if (!row.answer) return;
    const isChosen = row === this.chosen;
    const found = this.chosen?.answer && match(this.chosen.answer, row.answer);
    // The chosen track heads the list of those that fit with it.
    row.match = found && isChosen ? { ...found, fit: Number.POSITIVE_INFINITY } : found;
    const shown = isChosen ? undefined : found;
    const [name, , , , , fit, shift] = row.element.cells;
    row.element.classList.toggle("fits", !!shown && shown.fit >= LEAST_FIT);
    (name.firstElementChild as HTMLElement).ariaCurrent = isChosen ? "true" : null;
    fit.textContent = shown ? percent(shown.fit) : "–";
    shift.replaceChildren(...(shown ? shiftParts(shown) : ["–"]));
  }

  private choose(row: Row) {
    this.onChoose(row.track);
    // Sorting by fit may have moved the row, and on a phone the player may have risen over it.
    row.element.scrollIntoView({ block: "nearest" });
  }

  private remove({ track, element: { nextElementSibling, previousElementSibling } }: Row) {
    this.crate.remove([track]);
    const next = (nextElementSibling ?? previousElementSibling)?.querySelector<HTMLElement>(".remove button");
    (next ?? find("#undo")).focus({ preventScroll: true });
  }

  private sortBy(heading: HTMLElement) {
    const column = heading.dataset.column ?? "name";
    this.order = { column, sign: this.order.column === column ? -this.order.sign : 1 };
    const isAscending = this.order.sign > 0 !== (column === "fit");
    document.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
    heading.parentElement?.setAttribute("aria-sort", isAscending ? "ascending" : "descending");
    this.sort();
  }

  private sort() {
    const { column, sign } = this.order;
    // From the last order, so that ties stay as they are and little has to move.
    const rows = new Set([...this.sorted, ...this.rows.values()]);
    this.sorted = [...rows].filter((row) => this.rows.get(row.track) === row);
    this.sorted.sort((first, second) => {
      const [one, other] = [first, second].map(SORT_VALUES[column]);
      if (one === undefined || other === undefined)
        return Number(one === undefined) - Number(other === undefined);
      return sign * (typeof one === "string" ? byName(one, String(other)) : one - Number(other));
    });
    // Only rows that are out of place move, and a row that moves loses the focus.
    const focused = document.activeElement as HTMLElement | null;
    let next = this.body.firstElementChild;
    for (const { element: row } of this.sorted) {
      if (row === next) next = row.nextElementSibling;
      else this.body.insertBefore(row, next);
    }
    focused?.focus({ preventScroll: true });
  }

  private moveFocus(event: KeyboardEvent) {
    const column = (event.target as HTMLElement).closest(".remove") ? ".remove button" : "th button";
    const buttons = [...this.body.querySelectorAll<HTMLElement>(column)];
    const index = buttons.indexOf(event.target as HTMLElement);
    const wanted = { ArrowDown: index + 1, ArrowUp: index - 1, Home: 0, End: buttons.length - 1 }[event.key];
    if (wanted === undefined) return;
    event.preventDefault();
    buttons[wanted]?.focus();
  }
}

function nameCell(track: Track) {
  const cell = element(
    "th",
    { scope: "row" },
    element("button", { type: "button", dir: "auto" }, track.path),
  );
  const warning = warningOf(track);
  if (warning) cell.append(element("p", { className: "warning" }, warning));
  return cell;
}

function resultCells(answer: Estimate, isUsersChoice: boolean) {
  const { key, scale, isRootOnly } = answer;
  const confidence = percent(confidenceOf(answer));
  const gauge = element("span", { className: "gauge" });
  gauge.style.setProperty("--share", confidence);
  return [
    element("td", {}, keyName(key)),
    element("td", {}, scale?.split(" ")[1] ?? (isRootOnly ? "root only" : "–")),
    element("td", {}, key === NO_KEY ? "–" : chip(key, camelot(key))),
    element("td", {}, ...(isUsersChoice ? ["your choice"] : [gauge, confidence])),
    element("td", { className: "fit" }),
    element("td", { className: "shift" }),
  ];
}

function shiftParts({ shiftSemitones, shiftCents, speedPercent }: Match) {
  const signed = (value: number, digits = 0) =>
    value
      .toLocaleString("en", { signDisplay: "exceptZero", maximumFractionDigits: digits })
      .replace("-", "−");
  const cents = Math.abs(shiftCents) < 5 ? "" : ` ${signed(shiftCents)} ct`; // less cannot be heard
  if (!shiftSemitones && !cents) return ["none"];
  const speed = element("span", { className: "speed" }, `${signed(speedPercent, 1)}% speed`);
  return [`${signed(shiftSemitones)} st${cents} `, speed];
}
