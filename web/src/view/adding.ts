/** The ways to add music: two buttons, and dropping on the page. */

import { chosenFiles, droppedFiles, type NamedFile } from "../crate/files";
import { find, notify } from "./elements";

export function acceptMusic(onFiles: (files: NamedFile[]) => void) {
  const add = (files: NamedFile[]) =>
    files.length ? onFiles(files) : notify("No audio files were found there.");

  for (const kind of ["files", "folder"]) {
    const input = find<HTMLInputElement>(`#${kind}`);
    find(`#choose-${kind}`).onclick = () => input.click();
    input.onchange = () => {
      notify("");
      add(chosenFiles(input.files ?? []));
      input.value = "";
    };
  }

  document.ondragover = (event) => {
    event.preventDefault();
    document.body.classList.add("dragging");
  };
  document.ondragleave = () => document.body.classList.remove("dragging");
  document.ondrop = async (event) => {
    event.preventDefault();
    document.body.classList.remove("dragging");
    notify("");
    if (event.dataTransfer)
      add(await droppedFiles(event.dataTransfer, (path) => notify(`${path} could not be opened.`)));
  };
}
