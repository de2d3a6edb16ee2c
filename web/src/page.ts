/** Joins the parts of the page. */

import { Crate } from "./crate/crate";
import { Store } from "./crate/store";
import { loadModel } from "./model/model";
import { acceptMusic } from "./view/adding";
import { find, notify } from "./view/elements";
import { Now } from "./view/now";
import { Table } from "./view/table";
import { connectToolbar, showCrate, showStorageProblem } from "./view/toolbar";

const model = loadModel(({ loaded, total }) => {
  const [done, all] = [loaded, total].map((bytes) => (bytes / 1e6).toFixed(1));
  find("#loading span").textContent = `Loading the model: ${done} of ${all} MB`;
  find<HTMLProgressElement>("#loading progress").value = loaded / total;
});
model
  .catch((error) => {
    console.error(error.cause);
    notify(error.message);
  })
  .finally(() => find("#loading").remove());

const crate = new Crate(
  async (file) => (await model).analyse(file),
  new Store(showStorageProblem),
  (tracks) => {
    showCrate(crate);
    table.update(tracks);
    now.update(tracks);
  },
);
const table: Table = new Table(crate, (track) => now.choose(track, true));
const now: Now = new Now(crate, model, (track) => table.compareWith(track));

connectToolbar(crate, () => table.tracks);
acceptMusic((files) => crate.add(files));
now.choose();
void crate.restore();

// Without HTTPS, or where storage is refused, the page works only online.
try {
  await navigator.serviceWorker.register("offline.js");
} catch {}
