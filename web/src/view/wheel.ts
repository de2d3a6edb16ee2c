/** The Camelot wheel: major keys outside, minor keys inside. */

import { camelot, hour, isMinor, KEYS, mixingKeys, NO_KEY, shortName } from "../theory/keys";
import { colouredAs, find } from "./elements";

/** Marks `chosen` and the keys that mix with it. With no key, all look alike. `caption` says whose key it is. */
export function drawWheel(chosen: number, caption = "") {
  const wheel = find<SVGElement>("#wheel");
  const mixing = chosen === NO_KEY ? KEYS : mixingKeys(chosen);
  // The chosen key is drawn last, so that its outline lies on top.
  const keys = KEYS.toSorted((one, other) => Number(one === chosen) - Number(other === chosen));
  wheel.replaceChildren(
    ...keys.map((key) => {
      const role = key === chosen ? "chosen" : mixing.includes(key) ? "mixes" : "apart";
      return sector(key, role);
    }),
    shape("text", { class: "centre", y: 7 }, chosen === NO_KEY ? "" : camelot(chosen)),
    shape("text", { class: "caption", y: 18 }, caption),
  );
  const marks = chosen === NO_KEY ? "" : `: ${camelot(chosen)} mixes with ${mixing.map(camelot).join(", ")}`;
  wheel.setAttribute("aria-label", `Camelot wheel${marks}`);
}

function sector(key: number, role: string): SVGElement {
  const [inner, outer] = isMinor(key) ? [38, 69] : [69, 99];
  const point = (radius: number, offset: number) => {
    const angle = ((hour(key) + offset) * Math.PI) / 6;
    return [radius * Math.sin(angle), -radius * Math.cos(angle)];
  };
  const outline = [
    `M${point(outer, -0.5)} A${outer},${outer} 0 0 1 ${point(outer, 0.5)}`,
    `L${point(inner, 0.5)} A${inner},${inner} 0 0 0 ${point(inner, -0.5)} Z`,
  ];
  const [x, y] = point((inner + outer) / 2 + 1, 0);
  const parts = [
    shape("path", { d: outline.join(" ") }),
    shape("text", { class: "code", x, y: y - 1 }, camelot(key)),
    shape("text", { x, y: y + 6.5 }, shortName(key)),
  ];
  return colouredAs(key, shape("g", { class: role }, ...parts));
}

function shape(tag: string, attributes: Record<string, string | number>, ...children: (Node | string)[]) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}
