/** What the panel is about now: the chosen track, the microphone, or nothing. */

import { listen } from "../audio/microphone";
import type { Crate } from "../crate/crate";
import { answerOf, fileName, type Track } from "../crate/track";
import type { Model } from "../model/model";
import { NO_KEY } from "../theory/keys";
import { Candidates } from "./candidates";
import { find, notify } from "./elements";
import { showEstimate, showMessage, showMixing } from "./panel";
import { Player } from "./player";

export class Now {
  private track?: Track;
  private file?: File;
  /** The visitor asked to play a track that had no file. */
  private playsWhenFound = false;
  private listening?: AbortController;
  private candidates = new Candidates((key) => this.track && this.crate.chooseKey(this.track, key));
  private player = new Player(
    (key) => showMixing((this.track && answerOf(this.track)?.key) ?? NO_KEY, key),
    () => {
      this.playsWhenFound = true;
      find("#files").click();
    },
  );

  /** `onTrack` is told when another track is chosen, or its key changes. */
  constructor(
    private crate: Crate,
    private model: Promise<Model>,
    private onTrack: (track?: Track) => void,
  ) {
    find("#listen").onclick = () => (this.listening ? this.stopListening() : this.startListening());
    const more = find("#more");
    more.onclick = () => {
      const isOpen = find("#now").classList.toggle("open");
      Object.assign(more, { textContent: isOpen ? "Less" : "More", ariaExpanded: String(isOpen) });
      this.measure();
    };
    // On a phone the panel lies over the foot of the table, and the styles keep other things clear of it.
    new ResizeObserver(() => this.measure()).observe(find("#now"));
  }

  choose(track?: Track, startsPlaying = false) {
    if (track) this.stopListening();
    [this.track, this.file, this.playsWhenFound] = [track, track?.file, false];
    void this.player.open(this.file, startsPlaying);
    this.draw();
  }

  /** For tracks that came, changed or went. The first one with a result is chosen, if nothing is. */
  update(tracks: Track[]) {
    const { track, crate } = this;
    if (this.listening) return;
    if (!track || !crate.tracks.has(track)) {
      const first = [...crate.tracks].find((each) => each.analysis || crate.pending.has(each));
      if (track || first?.analysis) this.choose(first?.analysis && first);
    } else if (track.file !== this.file) this.choose(track, this.playsWhenFound || this.player.isPlaying);
    else if (tracks.includes(track)) this.draw();
  }

  private draw() {
    const { track } = this;
    const answer = track && answerOf(track);
    if (answer) showEstimate(fileName(track.path), answer, track.choice !== undefined);
    else showMessage("No track chosen", "Choose a track to play it and see which keys mix with it.");
    this.player.show(answer);
    this.candidates.show(track?.analysis?.estimate, track?.choice);
    this.onTrack(track);
    this.measure();
  }

  private measure() {
    document.documentElement.style.setProperty("--panel-height", `${find("#now").offsetHeight}px`);
  }

  private async startListening() {
    const own = new AbortController();
    this.listening = own;
    notify("");
    this.choose();
    showMessage("Microphone", "Listening. Play a few seconds of music.");
    Object.assign(find("#listen"), { textContent: "Stop listening", className: "listening" });
    try {
      await listen(await this.model, own.signal, (estimate) => showEstimate("Microphone", estimate));
    } catch (error) {
      if (this.listening !== own) return;
      this.stopListening();
      notify((error as Error).message);
    }
  }

  /** The last key that was heard stays on show. */
  private stopListening() {
    if (!this.listening) return;
    this.listening.abort();
    this.listening = undefined;
    Object.assign(find("#listen"), { textContent: "Use the microphone", className: "" });
    if (!find("#now-key").textContent) this.draw();
  }
}
