/** Finding and making elements. Text is only ever added as text, never as markup. */

import { hour, isMinor, NO_KEY } from "../theory/keys";

export function find<Kind extends Element = HTMLElement>(selector: string): Kind {
  const found = document.querySelector<Kind>(selector);
  if (!found) throw new Error(`the page has no ${selector}`);
  return found;
}

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]>,
  ...children: (Node | string)[]
) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function colouredAs<Kind extends HTMLElement | SVGElement>(key: number, target: Kind): Kind {
  if (key !== NO_KEY) {
    target.classList.add(isMinor(key) ? "minor" : "major");
    target.style.setProperty("--hue", String(210 - 30 * hour(key)));
  }
  return target;
}

export const chip = (key: number, text: string) =>
  colouredAs(key, element("span", { className: "chip" }, text));

export const percent = (share: number) => `${Math.round(100 * share)}%`;

export const button = (text: string, onclick: () => void, properties: Partial<HTMLButtonElement> = {}) =>
  element("button", { type: "button", onclick, ...properties }, text);

export const trackCount = (count: number) => `${count} ${count === 1 ? "track" : "tracks"}`;

/** Shows a problem below the buttons that add music. An empty message takes it away. */
export function notify(message: string) {
  find("#notice").textContent = message;
}
