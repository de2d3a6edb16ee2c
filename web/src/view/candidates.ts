/** Checking a key by ear: the likeliest keys and any other, each to be heard against the track and chosen. */

import { startTone, type Tone } from "../audio/tones";
import { type Estimate, runnersUp } from "../theory/estimate";
import { camelot, KEYS, keyName, NO_KEY } from "../theory/keys";
import { button, element, find, percent } from "./elements";

export class Candidates {
  private estimate?: Estimate;
  private choice?: number;
  private other = find<HTMLSelectElement>("#other-key");
  private sounding?: { tone: Tone; key: number; stop: () => void };

  /** `onChoose` is given no key when the visitor takes a choice back. */
  constructor(private onChoose: (key?: number) => void) {
    const name = (key: number) => (key === NO_KEY ? "no key" : `${keyName(key)} · ${camelot(key)}`);
    this.other.append(...[...KEYS, NO_KEY].map((key) => new Option(name(key), String(key))));
    this.other.onchange = () => {
      const tone = this.sounding?.tone;
      if (tone) this.sound(tone, Number(this.other.value));
      this.draw();
    };
  }

  /** `estimate` is the model's own. */
  show(estimate?: Estimate, choice?: number) {
    if (estimate !== this.estimate) {
      this.silence();
      const isAnother = estimate && choice !== undefined && !likeliest(estimate).includes(choice);
      this.other.value = isAnother ? String(choice) : "";
    }
    [this.estimate, this.choice] = [estimate, choice];
    find("#check").hidden = !estimate;
    this.draw();
  }

  private draw() {
    if (!this.estimate) return;
    const { probabilities } = this.estimate;
    const focused = document.activeElement?.id;
    const rows = likeliest(this.estimate).map((key, place) => {
      const name = element(
        "span",
        {},
        element("strong", {}, keyName(key)),
        ` ${percent(probabilities[key])}`,
      );
      return element("div", { className: "candidate" }, name, ...this.buttons(key, `likeliest-${place}`));
    });
    find("#likeliest").replaceChildren(...rows);
    find("#other-buttons").replaceChildren(
      ...(this.other.value ? this.buttons(Number(this.other.value), "other") : []),
    );
    if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
  }

  private buttons(key: number, row: string) {
    const toggle = (text: string, isPressed: boolean, onClick: () => void) =>
      button(text, onClick, {
        id: `${row}-${text}`,
        ariaLabel: `${text}: ${keyName(key)}`,
        ariaPressed: String(isPressed),
      });
    const hear = (text: string, tone: Tone) => {
      const isSounding = this.sounding?.tone === tone && this.sounding.key === key;
      return toggle(text, isSounding, () => {
        if (isSounding) this.silence();
        else this.sound(tone, key);
        this.draw();
      });
    };
    const use = toggle("Use", key === this.choice, () =>
      this.onChoose(key === this.choice ? undefined : key),
    );
    return key === NO_KEY ? [use] : [hear("Chord", "chord"), hear("Drone", "drone"), use];
  }

  private sound(tone: Tone, key: number) {
    this.silence();
    if (key !== NO_KEY)
      this.sounding = { tone, key, stop: startTone(tone, key, this.estimate?.tuningCents ?? 0) };
  }

  private silence() {
    this.sounding?.stop();
    this.sounding = undefined;
  }
}

/** The model's answer and the runner-up. After "no key" come two keys, as neither has been heard. */
const likeliest = (estimate: Estimate) => [
  estimate.key,
  ...runnersUp(estimate).slice(0, estimate.key === NO_KEY ? 2 : 1),
];
