/** The files that a visitor chose or dropped. */

export interface NamedFile {
  /** With its folders, from the one that was chosen. */
  path: string;
  file: File;
}

// With kinds that a browser may not read, so that their tracks get a message and do not go missing.
const MUSIC =
  /\.(mp[23]|wave?|aif[fc]?|flac|m4[ab]|mp4|aac|og[ga]|opus|web[ma]|mka|caf|au|wma|ape|wv|midi?)$/i;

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

/** A folder's covers, notes and hidden files are left out. A file that was chosen itself is always tried. */
function musicAmong(files: NamedFile[]): NamedFile[] {
  return files
    .filter(({ path }) => !path.includes("/") || (MUSIC.test(path) && !path.includes("/.")))
    .sort((first, second) => byName(first.path, second.path));
}
