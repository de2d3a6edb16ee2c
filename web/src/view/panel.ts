/** The panel's words and wheel: the key of the chosen track or of the microphone, and what mixes with it. */

import { confidenceOf, type Estimate, notesHeard } from "../theory/estimate";
import { camelot, keyName, mixingKeys, NO_KEY, shortName } from "../theory/keys";
import { chip, find, percent } from "./elements";
import { drawWheel } from "./wheel";

export function showMessage(title: string, message: string) {
  show(title, "", message, "");
  showMixing(NO_KEY);
}

export function showEstimate(title: string, estimate: Estimate, isUsersChoice = false) {
  const { key, scale, isRootOnly, tuningCents } = estimate;
  const facts = [isUsersChoice ? "your choice" : `${percent(confidenceOf(estimate))} confidence`];
  if (isRootOnly) facts.unshift("Only the root was heard");
  if (scale && scale !== keyName(key)) facts.unshift(scale);
  const cents = Math.round(tuningCents);
  if (key !== NO_KEY)
    facts.push(Math.abs(cents) < 2 ? "in tune" : `${Math.abs(cents)} cents ${cents > 0 ? "sharp" : "flat"}`);
  show(title, keyName(key), facts.join(" · "), key === NO_KEY ? "" : `Notes: ${notesHeard(estimate)}`);
  showMixing(key);
}

/** What mixes with the whole track's `key`, and with the part that is playing, where that is in another. */
export function showMixing(key: number, partKey = key) {
  const isAway = partKey !== key && partKey !== NO_KEY;
  find("#now-mixes").replaceChildren(...advice(isAway ? "Whole track: " : "", key));
  find("#part-mixes").replaceChildren(...(isAway ? advice("This part: ", partKey) : []));
  drawWheel(isAway ? partKey : key, isAway ? "this part" : "");
}

function advice(label: string, key: number) {
  if (key === NO_KEY) return [];
  const chips = mixingKeys(key).flatMap((other) => [" ", chip(other, camelot(other))]);
  return [`${label}${shortName(key)} mixes with`, ...chips];
}

function show(title: string, key: string, facts: string, notes: string) {
  Object.assign(find("#now-title"), { textContent: title, title });
  // A screen reader speaks the key whenever it is set.
  if (find("#now-key").textContent !== key) find("#now-key").textContent = key;
  find("#now-facts").textContent = facts;
  find("#now-notes").textContent = notes;
}
