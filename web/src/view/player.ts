/** Playing a track under the timeline of its keys. */

import { playable } from "../audio/decoding";
import type { Estimate } from "../model/estimate";
import { NO_KEY, shortName } from "../theory/keys";
import type { Segment } from "../theory/local-keys";
import { colouredAs, element, find } from "./elements";

const ARROW_SECONDS = 5;
const ARROWS: Record<string, number> = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 };
const NARROWEST_LABEL = 0.09; // as a share of the timeline

const clockTime = (seconds: number) =>
  `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

export class Player {
  private audio = new Audio();
  private position = find<HTMLInputElement>("#position");
  private estimate?: Estimate;
  private segment?: Segment;

  /** `onKey` is told the local key whenever playing reaches another. */
  constructor(
    private onKey: (key: number) => void,
    private onError: () => void,
  ) {
    const { audio, position } = this;
    const button = find("#play");
    button.onclick = () => (audio.paused ? this.play() : audio.pause());
    audio.onplay =
      audio.onpause =
      audio.onemptied =
        () => {
          button.textContent = audio.paused ? "Play" : "Pause";
        };
    audio.ontimeupdate = () => this.showPosition();
    audio.onerror = onError;
    position.oninput = () => this.seek(position.valueAsNumber);
    position.onkeydown = (event) => {
      if (!(event.key in ARROWS)) return;
      event.preventDefault();
      this.seek(audio.currentTime + ARROW_SECONDS * ARROWS[event.key]);
    };
  }

  async open(file: File, estimate: Estimate, keyNames: string[], startsPlaying: boolean) {
    this.close();
    this.estimate = estimate;
    this.position.max = String(estimate.seconds);
    find("#timeline").replaceChildren(
      ...estimate.segments.map((segment) => this.segmentButton(segment, estimate.seconds, keyNames)),
    );
    find("#player").hidden = false;
    this.showPosition();
    const audio = await playable(file).catch(this.onError);
    if (!audio || this.estimate !== estimate) return;
    this.audio.src = URL.createObjectURL(audio);
    if (startsPlaying) this.play();
  }

  close() {
    URL.revokeObjectURL(this.audio.src);
    this.audio.removeAttribute("src");
    this.audio.load();
    this.estimate = this.segment = undefined;
    find("#player").hidden = true;
  }

  private play() {
    // It is refused when another track is chosen first. A fault in the file comes as an error event.
    this.audio.play().catch(() => {});
  }

  private seek(seconds: number) {
    this.audio.currentTime = Math.max(seconds, 0);
    this.showPosition();
  }

  private segmentButton({ start, end, key }: Segment, seconds: number, keyNames: string[]) {
    const share = (end - start) / seconds;
    const title = `${keyNames[key]}, ${clockTime(start)} to ${clockTime(end)}`;
    const label = key === NO_KEY || share < NARROWEST_LABEL ? "" : shortName(keyNames[key]);
    const button = element("button", { type: "button", title, ariaLabel: title }, label);
    button.style.flexGrow = String(1000 * share);
    button.onclick = () => {
      this.seek(start + 0.01); // the browser rounds a position, perhaps into the segment before
      this.play();
    };
    return colouredAs(key, button);
  }

  private showPosition() {
    if (!this.estimate) return;
    const { segments, seconds, key } = this.estimate;
    const time = Math.min(this.audio.currentTime, seconds);
    this.position.value = String(time);
    this.position.ariaValueText = clockTime(time);
    find("#clock").textContent = `${clockTime(time)} / ${clockTime(seconds)}`;
    const segment = segments.findLast(({ start }) => start <= time);
    if (segment && segment !== this.segment) this.onKey(segment.key === NO_KEY ? key : segment.key);
    this.segment = segment;
  }
}
