/** Joins the parts of the page. */

import { UnreadableError } from "./audio/decoding";
import { listen } from "./audio/microphone";
import { toCsv } from "./crate/csv";
import { chosenFiles, droppedFiles, type NamedFile } from "./crate/files";
import { type Track, TrackList } from "./crate/tracks";
import { loadModel } from "./model/model";
import { element, find } from "./view/elements";
import { showEstimate, showMessage, showMixing } from "./view/panel";
import { Player } from "./view/player";
import { Table } from "./view/table";

let keyNames: string[] = []; // empty until the model has loaded
let chosen: Track | undefined;
let listening: AbortController | undefined;

const model = loadModel().then(
  (loaded) => {
    keyNames = loaded.keyNames;
    if (!listening) showNothing();
    showProgress();
    return loaded;
  },
  (cause) => {
    throw new UnreadableError("The model could not be loaded. Reload the page, or try a newer browser.", {
      cause,
    });
  },
);
model.catch((error) => {
  console.error(error.cause);
  notify(error.message);
});

const table = new Table((track) => {
  choose(track, true);
  find("#now").scrollIntoView({ block: "nearest" });
});
const player = new Player(
  (key) => showMixing(key, keyNames),
  () => notify("This browser could not play the track."),
);
const list = new TrackList(
  async (file) => (await model).analyse(file),
  (track) => {
    table.showResult(track, keyNames);
    showProgress();
    const first = list.tracks.find(({ error }) => !error);
    if (first && !chosen && !listening) choose(first, false);
  },
);

function notify(message: string) {
  find("#notice").textContent = message;
}

function add(files: NamedFile[]) {
  if (!files.length) return notify("No audio files were found there.");
  table.add(list.add(files));
  showProgress();
  find("#progress").scrollIntoView({ block: "nearest" });
}

function showProgress() {
  const total = list.tracks.length;
  const read = list.tracks.filter((track) => track.estimate).length;
  const failed = list.tracks.filter((track) => track.error).length;
  const isFinished = read + failed === total;
  const summary = `${read} ${read === 1 ? "track" : "tracks"}${failed ? `, ${failed} could not be read` : ""}`;
  const activity = keyNames.length ? `Analysing: ${read + failed} of ${total} done` : "Loading the model…";
  find("#results").hidden = !total;
  find("#status").textContent = isFinished ? summary : activity;
  Object.assign(find("#progress"), { max: total || 1, value: read + failed });
  find("#progress").classList.toggle("finished", isFinished);
}

function choose(track: Track, startsPlaying: boolean) {
  if (!track.estimate) return;
  stopListening();
  chosen = track;
  table.markChosen(track);
  showEstimate(track.file.name, track.estimate, keyNames);
  void player.open(track.file, track.estimate, keyNames, startsPlaying);
}

function showNothing() {
  chosen = undefined;
  table.markChosen();
  player.close();
  showMessage("No track chosen", "Choose a track to play it and see which keys mix with it.", keyNames);
}

async function startListening() {
  const own = new AbortController();
  listening = own;
  notify("");
  showNothing();
  showMessage("Microphone", "Listening. Play a few seconds of music.", keyNames);
  Object.assign(find("#listen"), { textContent: "Stop listening", className: "listening" });
  try {
    await listen(await model, own.signal, (estimate) => showEstimate("Microphone", estimate, keyNames));
  } catch (error) {
    if (listening !== own) return;
    stopListening();
    notify((error as Error).message);
  }
}

/** The last key that was heard stays on show. */
function stopListening() {
  if (!listening) return;
  listening.abort();
  listening = undefined;
  Object.assign(find("#listen"), { textContent: "Use the microphone", className: "" });
  if (!find("#now-key").textContent) showNothing();
}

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

find("#listen").onclick = () => (listening ? stopListening() : startListening());

find("#download").onclick = () => {
  const href = URL.createObjectURL(new Blob([toCsv(table.tracks, keyNames)], { type: "text/csv" }));
  element("a", { href, download: "keys.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
};

find("#clear").onclick = () => {
  list.clear();
  table.clear();
  notify("");
  showProgress();
  if (!listening) showNothing();
  find("#choose-files").focus();
};

showNothing();
