/** The visitor's tracks, one for each file, and the queue that analyses them. */

import { UnreadableError } from "../audio/decoding";
import { type Analysis, modelVersion } from "../model/model";
import type { NamedFile } from "./files";
import type { Store } from "./store";
import { fileName, isSameTrack, longerPath, mayBeOneFile, type Track } from "./track";

const AT_ONCE = 2; // one is decoded while the model hears another

export class Crate {
  readonly tracks = new Set<Track>();
  /** Waiting or being analysed. One that may prove to be a listed track is not in `tracks` meanwhile. */
  readonly pending = new Set<Track>();
  /** What each removal of this visit took, the latest last. */
  readonly removals: Track[][] = [];
  private byFileName = new Map<string, Set<Track>>();
  private running = new Set<Track>();
  private lastId = 0;

  /** `onChange` is given the tracks that came, changed or went. */
  constructor(
    private analyse: (file: File) => Promise<Analysis>,
    private store: Store,
    private onChange: (tracks: Track[]) => void,
  ) {}

  async restore() {
    const stored = await this.store.load();
    const touched = stored.flatMap((track) => this.listOrMerge(track));
    if (touched.length > stored.length) this.publish(touched);
    else this.onChange(touched);
  }

  add(files: NamedFile[]) {
    this.publish(files.map((file) => this.take(file)));
  }

  /** Without a key, the model's answer holds again. */
  chooseKey(track: Track, key?: number) {
    track.choice = key;
    this.publish([track]);
  }

  remove(tracks: Track[]) {
    for (const track of tracks) this.unlist(track);
    this.removals.push(tracks);
    this.publish(tracks);
  }

  clear() {
    this.pending.clear();
    this.remove([...this.tracks]);
  }

  undoRemoval() {
    const tracks = this.removals.pop() ?? [];
    for (const track of tracks) if (track.file && !track.analysis && !track.error) this.pending.add(track);
    this.publish(tracks.flatMap((track) => this.listOrMerge(track)));
  }

  async erase() {
    this.clear();
    this.removals.length = 0;
    this.onChange([]);
    await this.store.erase();
  }

  private take({ path, file }: NamedFile): Track {
    const stamp = `${file.size} ${file.lastModified} ${modelVersion()}`;
    const namesakes = this.namesakes(path);
    const unchanged = namesakes.filter((track) => track.stamp === stamp);
    if (unchanged.length === 1) {
      const [known] = unchanged;
      Object.assign(known, { file, path: longerPath(known.path, path), error: undefined });
      if (!known.analysis) this.pending.add(known);
      return known;
    }
    this.lastId = Math.max(this.lastId + 1, 1000 * Date.now());
    const track = { id: this.lastId, path, stamp, file };
    if (!namesakes.length) this.list(track);
    this.pending.add(track);
    return track;
  }

  private namesakes(path: string): Track[] {
    return [...(this.byFileName.get(fileName(path)) ?? [])].filter((track) => mayBeOneFile(track.path, path));
  }

  /** A listed track that is the same one takes the newer result, and keeps its place and the visitor's choice. */
  private listOrMerge(track: Track): Track[] {
    const isDecided = (other: Track) => !this.pending.has(other) && !this.pending.has(track);
    const twin = this.namesakes(track.path).find(
      (other) => other !== track && isDecided(other) && isSameTrack(other, track),
    );
    if (!twin) {
      this.list(track);
      return [track];
    }
    this.unlist(track);
    const [older, newer] = twin.id < track.id ? [twin, track] : [track, twin];
    Object.assign(twin, {
      path: longerPath(twin.path, track.path),
      stamp: newer.stamp,
      file: newer.file ?? older.file,
      analysis: newer.analysis ?? older.analysis,
      error: older.analysis ? undefined : newer.error,
      choice: newer.choice ?? older.choice,
    });
    return [twin, track];
  }

  private list(track: Track) {
    const name = fileName(track.path);
    this.tracks.add(track);
    this.byFileName.set(name, (this.byFileName.get(name) ?? new Set<Track>()).add(track));
  }

  private unlist(track: Track) {
    this.tracks.delete(track);
    this.pending.delete(track);
    this.byFileName.get(fileName(track.path))?.delete(track);
  }

  private publish(touched: Track[]) {
    void this.store.update(
      touched.filter((track) => this.tracks.has(track)),
      touched.filter((track) => !this.tracks.has(track)),
    );
    this.onChange(touched);
    for (const track of this.pending) {
      if (this.running.size === AT_ONCE) break;
      if (!this.running.has(track)) void this.work(track);
    }
  }

  private async work(track: Track) {
    this.running.add(track);
    const result = await this.analyse(track.file as File).then(
      (analysis) => ({ analysis }),
      (error) => ({
        error: error instanceof UnreadableError ? error.message : "The file could not be opened.",
      }),
    );
    this.running.delete(track);
    this.publish(this.pending.delete(track) ? this.listOrMerge(Object.assign(track, result)) : []);
  }
}
