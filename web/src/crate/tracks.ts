/** The visitor's tracks, and the queue that analyses them. */

import { UnreadableError } from "../audio/decoding";
import type { Estimate } from "../model/estimate";
import type { NamedFile } from "./files";

/** It is waiting until it has an estimate or an error. */
export interface Track extends NamedFile {
  estimate?: Estimate;
  error?: string;
}

const AT_ONCE = 2; // one is decoded while the model hears another

export class TrackList {
  tracks: Track[] = [];
  private waiting: Track[] = [];
  private known = new Set<string>();
  private running = 0;

  constructor(
    private analyse: (file: File) => Promise<Estimate>,
    private onFinished: (track: Track) => void,
  ) {}

  /** Returns the new tracks. A file that is already listed is not added again. */
  add(files: NamedFile[]): Track[] {
    const added: Track[] = [];
    for (const { path, file } of files) {
      const identity = `${file.size} ${file.lastModified} ${path}`;
      if (!this.known.has(identity)) added.push({ path, file });
      this.known.add(identity);
    }
    this.tracks = this.tracks.concat(added);
    this.waiting = this.waiting.concat(added);
    while (this.running < AT_ONCE && this.waiting.length) void this.work();
    return added;
  }

  clear() {
    this.tracks = [];
    this.waiting = [];
    this.known.clear();
  }

  private async work() {
    this.running++;
    for (let track = this.waiting.shift(); track; track = this.waiting.shift()) {
      try {
        track.estimate = await this.analyse(track.file);
      } catch (error) {
        track.error = error instanceof UnreadableError ? error.message : "The file could not be opened.";
      }
      if (this.tracks.includes(track)) this.onFinished(track);
    }
    this.running--;
  }
}
