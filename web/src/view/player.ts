/** Playing a track under the timeline of its keys. */

import { playable } from "../audio/decoding";
import { clockTime } from "../crate/track";
import type { Estimate, Segment } from "../theory/estimate";
import { keyName, NO_KEY, shortName } from "../theory/keys";
import { button, colouredAs, find, percent } from "./elements";

const ARROW_SECONDS = 5;
const ARROWS: Record<string, number> = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 };
const NARROWEST_LABEL = 0.09; // as a share of the timeline
const NEEDS_FILE = "The sound is never saved. Add this track's file or folder again to play it.";
const CANNOT_PLAY =
  "This browser could not play the track. It may be damaged, or have changed since you added it.";

export class Player {
  private audio = new Audio();
  private position = find<HTMLInputElement>("#position");
  private file?: File;
  private source?: string;
  private estimate?: Estimate;
  private segment?: Segment;

  /** `onKey` is told the local key whenever playing reaches another. */
  constructor(
    private onKey: (key: number) => void,
    onNeedsFile: () => void,
  ) {
    const { audio, position } = this;
    find("#play").onclick = () => (!this.file ? onNeedsFile() : audio.paused ? this.play() : audio.pause());
    audio.onplay = audio.onpause = () => this.showState();
    audio.onerror = () => this.fail();
    audio.ontimeupdate = () => this.showPosition();
    position.oninput = () => this.seek(position.valueAsNumber);
    position.onkeydown = (event) => {
      if (!(event.key in ARROWS)) return;
      event.preventDefault();
      this.seek(audio.currentTime + ARROW_SECONDS * ARROWS[event.key]);
    };
  }

  get isPlaying() {
    return !this.audio.paused;
  }

  /** A track from an earlier visit has no file. */
  async open(file: File | undefined, startsPlaying: boolean) {
    URL.revokeObjectURL(this.source ?? "");
    this.audio.removeAttribute("src");
    this.audio.load();
    [this.file, this.source] = [file, undefined];
    this.showState();
    if (!file) return;
    const audio = await playable(file).catch(() => undefined);
    if (this.file !== file || this.source) return;
    if (!audio) return this.fail();
    this.audio.src = this.source = URL.createObjectURL(audio);
    if (startsPlaying) this.play();
  }

  /** Draws the timeline, while the sound goes on. With no estimate, the player is hidden. */
  show(estimate?: Estimate) {
    [this.estimate, this.segment] = [estimate, undefined];
    find("#player").hidden = !estimate;
    if (!estimate) return;
    this.position.max = String(estimate.seconds);
    find("#timeline").replaceChildren(
      ...estimate.segments.map((segment) => this.segmentButton(segment, estimate.seconds)),
    );
    this.showPosition();
  }

  private play() {
    if (!this.source) return;
    if (this.audio.error) this.audio.load(); // it may play again, up to the fault
    // It is refused when another track is chosen first. A fault in the file comes as an error event.
    this.audio.play().catch(() => {});
  }

  private fail() {
    this.audio.pause();
    this.showState();
    find("#player-note").textContent = CANNOT_PLAY;
  }

  private showState() {
    find("#play").textContent = !this.file ? "Find its file" : this.audio.paused ? "Play" : "Pause";
    if (!this.audio.error) find("#player-note").textContent = this.file ? "" : NEEDS_FILE;
  }

  private seek(seconds: number) {
    if (this.audio.error) this.audio.load();
    this.audio.currentTime = Math.max(seconds, 0);
    this.showState();
    this.showPosition();
  }

  private segmentButton({ start, end, key, confidence }: Segment, seconds: number) {
    const share = (end - start) / seconds;
    const sureness = confidence === undefined ? "" : `, ${percent(confidence)} confidence`;
    const title = `${keyName(key)}, ${clockTime(start)} to ${clockTime(end)}${sureness}`;
    const label = key === NO_KEY || share < NARROWEST_LABEL ? "" : shortName(key);
    const playFromStart = () => {
      this.seek(start + 0.01); // the browser rounds a position, perhaps into the segment before
      this.play();
    };
    const made = button(label, playFromStart, { title, ariaLabel: title });
    made.style.flexGrow = String(1000 * share);
    return colouredAs(key, made);
  }

  private showPosition() {
    if (!this.estimate) return;
    const { segments, seconds } = this.estimate;
    const time = Math.min(this.audio.currentTime, seconds);
    this.position.value = String(time);
    this.position.ariaValueText = clockTime(time);
    find("#clock").textContent = `${clockTime(time)} / ${clockTime(seconds)}`;
    const segment = segments.findLast(({ start }) => start <= time);
    if (segment && segment !== this.segment) this.onKey(segment.key);
    this.segment = segment;
  }
}
