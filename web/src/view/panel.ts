/** The panel that shows the key of the chosen track, or of what the microphone hears. */

import type { Estimate } from "../model/estimate";
import { camelot, compatible, NO_KEY, shortName } from "../theory/keys";
import { chip, find, percent } from "./elements";
import { drawWheel } from "./wheel";

export function showMessage(title: string, message: string, keyNames: string[]) {
  show(title, "", message);
  showMixing(NO_KEY, keyNames);
}

export function showEstimate(title: string, estimate: Estimate, keyNames: string[]) {
  const { key, scale, isRootOnly, confidence, tuningCents } = estimate;
  const facts = [`${percent(confidence)} confidence`];
  if (isRootOnly) facts.unshift("Only the root was heard");
  if (scale && scale !== keyNames[key]) facts.unshift(scale);
  const cents = Math.round(tuningCents);
  if (key !== NO_KEY)
    facts.push(Math.abs(cents) < 2 ? "in tune" : `${Math.abs(cents)} cents ${cents > 0 ? "sharp" : "flat"}`);
  show(title, keyNames[key], facts.join(" · "));
  showMixing(key, keyNames);
}

/** Marks `key` on the wheel, and lists the keys that mix with it. */
export function showMixing(key: number, keyNames: string[]) {
  drawWheel(key, keyNames);
  const line = find("#now-mixes");
  if (key === NO_KEY) return line.replaceChildren();
  const chips = compatible(key).flatMap((other) => [" ", chip(other, camelot(other))]);
  line.replaceChildren(`${shortName(keyNames[key])} (${camelot(key)}) mixes with`, ...chips);
}

function show(title: string, key: string, facts: string) {
  Object.assign(find("#now-title"), { textContent: title, title });
  // A screen reader speaks the key whenever it is set.
  if (find("#now-key").textContent !== key) find("#now-key").textContent = key;
  find("#now-facts").textContent = facts;
}
