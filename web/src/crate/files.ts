/** The files that a visitor chose or dropped. */

export interface NamedFile {
  /** With its folders, from the one that was chosen. */
  path: string;
  file: File;
}

// With kinds that a browser may not read, so that their tracks get a message and do not go missing.
const SUFFIXES =
  `aac ac3 aif aifc aiff alac amr ape au caf dff dsf dts eac3 flac m4a m4b m4p m4r mid midi mka mp2
  mp3 mp4 mpc oga ogg opus ra rf64 shn snd spx tak tta w64 wav wave weba webm wma wv`.split(/\s+/);
const MUSIC = new RegExp(`\\.(${SUFFIXES.join("|")})$`, "i");

// Trash, thumbnails and snapshots. Not every name with a leading dot: "...And Justice for All" is an album.
const SYSTEM_NAMES = [
  ...["$recycle.bin", "recycler", "#recycle", "@recycle", ".recycle", "network trash folder"],
  ...["@eadir", ".@__thumb", "@__thumb", ".thumbnails", ".wdmc", ".appledouble", "__macosx"],
  ...["#snapshot", "@recently-snapshot", ".snapshot", ".snapshots", ".zfs", ".stversions"],
  ...["system volume information", "lost+found", ".spotlight-v100", ".fseventsd", ".temporaryitems"],
  ".documentrevisions-v100",
];

export const isSystemFile = (name: string) =>
  SYSTEM_NAMES.includes(name.toLowerCase()) || /^\.(_|keynet-|trash)/i.test(name);

export const byName = new Intl.Collator(undefined, { numeric: true }).compare;

export function chosenFiles(files: Iterable<File>): NamedFile[] {
  return musicAmong(Array.from(files, (file) => ({ path: file.webkitRelativePath || file.name, file })));
}

/** A folder that cannot be listed is passed to `onUnreadable`, and so is a file that cannot be opened. */
export async function droppedFiles(transfer: DataTransfer, onUnreadable: (path: string) => void) {
  async function walk(entry: FileSystemEntry): Promise<NamedFile[]> {
    const path = entry.fullPath.slice(1);
    try {
      if (entry.isFile) {
        const file = await new Promise<File>((...settle) => (entry as FileSystemFileEntry).file(...settle));
        return [{ path, file }];
      }
      return (await Promise.all((await entriesOf(entry as FileSystemDirectoryEntry)).map(walk))).flat();
    } catch {
      onUnreadable(path);
      return [];
    }
  }
  // The items must all be taken before the first wait, which empties the list.
  const found = Array.from(transfer.items, (item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    return entry?.isDirectory ? walk(entry) : file ? [{ path: file.name, file }] : [];
  });
  return musicAmong((await Promise.all(found)).flat());
}

async function entriesOf(folder: FileSystemDirectoryEntry): Promise<FileSystemEntry[]> {
  const reader = folder.createReader();
  const entries: FileSystemEntry[] = [];
  for (;;) {
    const batch = await new Promise<FileSystemEntry[]>((...settle) => reader.readEntries(...settle));
    if (!batch.length) return entries;
    entries.push(...batch);
  }
}

/** A folder's covers, notes and system files are left out. A file that was chosen itself is always tried. */
function musicAmong(files: NamedFile[]): NamedFile[] {
  const isMusic = (path: string) => MUSIC.test(path) && !path.split("/").slice(1).some(isSystemFile);
  return files
    .filter(({ path }) => !path.includes("/") || isMusic(path))
    .sort((first, second) => byName(first.path, second.path));
}
