/** The tracks' results and the visitor's choices in the browser's IndexedDB. No sound is ever stored. */

import { deleteDB, type IDBPDatabase, openDB } from "idb";
import type { Track } from "./track";

const NAME = "keynet";
// A new version needs a step in `upgrade`, and a fixture beside test/stored/store-1.json.
const VERSION = 1;

export class Store {
  private connection?: Promise<IDBPDatabase<{ tracks: { key: number; value: Track } }>>;

  /** No method rejects. `onFailure` is told when storage is full, refused, or of a later version. */
  constructor(private onFailure: (error: Error) => void) {}

  async load(): Promise<Track[]> {
    return (await this.attempt(async () => (await this.open()).getAll("tracks"))) ?? [];
  }

  /** Each track is a record of its own, so that two tabs do not undo each other's work. */
  async update(kept: Track[], gone: Track[]) {
    if (!kept.length && !gone.length) return;
    await this.attempt(async () => {
      const { store, done } = (await this.open()).transaction("tracks", "readwrite");
      await Promise.all([
        done,
        ...kept.map(({ file: _file, ...stored }) => store.put(stored)),
        ...gone.map(({ id }) => store.delete(id)),
      ]);
    });
  }

  async erase() {
    await this.attempt(() => deleteDB(NAME));
  }

  private open() {
    this.connection ??= openDB(NAME, VERSION, {
      upgrade: (database) => database.createObjectStore("tracks", { keyPath: "id" }),
      // Erasing, or a later version in another tab, must wait until this connection closes.
      blocking: (_from, _to, event) => {
        (event.target as IDBDatabase).close();
        this.connection = undefined;
      },
    });
    return this.connection;
  }

  private async attempt<Result>(work: () => Promise<Result>): Promise<Result | undefined> {
    try {
      return await work();
    } catch (error) {
      this.connection = undefined;
      this.onFailure(error as Error);
      return undefined;
    }
  }
}
