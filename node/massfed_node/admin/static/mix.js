// Records from a run. The server finds and judges the spectra; this only carries and shows.
import { ask, fieldsOf, overLimit, warnOnLeaving } from "./requests.js";

const form = document.getElementById("mix");
const byId = (id) => document.getElementById(id);
const ticked = () => [...form.querySelectorAll("[data-tick]:checked")].map((box) => box.dataset.tick);
// The server's keys for the uploaded run, and for the spectra that are shown.
let run = "";
let review = "";
// Rises with every change of run or list, so that an answer to an earlier state is not shown.
let edition = 0;
let loadingList = Promise.resolve();
let isUnsaved = false;

function say(id, message) {
  Object.assign(byId(id), { textContent: message, hidden: !message });
}

function upload(route, input, fields = []) {
  const refusal = overLimit(input.files, input.dataset.limit);
  if (refusal) return Promise.reject(new Error(refusal));
  const body = new FormData();
  for (const name of fields) body.append(name, form.elements[name].value);
  body.append("file", input.files[0]);
  return ask(`${form.action}/${route}`, body);
}

function showCount() {
  const count = ticked().length;
  Object.assign(byId("save"), { textContent: `Save ${count} record${count === 1 ? "" : "s"}`, disabled: !count });
}

function outdate() {
  edition += 1;
  byId("review").hidden = true;
  isUnsaved = false;
  say("find-problem", "");
}

async function find() {
  await loadingList;
  outdate();
  const [started, [file]] = [edition, byId("run").files];
  if (!file) throw new Error("Choose the run first.");
  if (!run) {
    byId("progress").textContent = `Reading ${file.name}…`;
    const { key } = await upload("run", byId("run"), ["ion_mode", "instrument_type"]);
    if (file === byId("run").files[0]) run = key;
    if (started !== edition) return;
  }
  byId("progress").textContent = "Finding the compounds…";
  const fields = fieldsOf(form);
  fields.set("run", run);
  const { key, html, closed } = await ask(`${form.action}/find`, fields);
  if (started !== edition) return;
  if (closed) {
    run = "";
    return find();
  }
  review = key;
  byId("found").innerHTML = html;
  byId("saved").replaceChildren();
  say("save-problem", "");
  showCount();
  byId("review").hidden = false;
  byId("found").focus({ preventScroll: true });
  byId("found").scrollIntoView();
  isUnsaved = ticked().length > 0;
}

async function save() {
  say("save-problem", "");
  byId("saved").replaceChildren();
  const fields = fieldsOf(form);
  fields.set("review", review);
  fields.set("ticks", ticked().join(" "));
  const { parts } = await ask(`${form.action}/save`, fields);
  for (const [id, html] of Object.entries(parts)) byId(id).innerHTML = html;
  isUnsaved = false;
}

for (const [id, work, lead] of [["find", find, ""], ["save", save, "Not saved: "]]) {
  byId(id).addEventListener("click", async () => {
    byId(id).disabled = true;
    await work().catch((error) => say(`${id}-problem`, lead + error.message));
    byId(id).disabled = false;
    byId("progress").textContent = "";
  });
}

byId("list").addEventListener("change", ({ target }) => {
  if (!target.files.length) return;
  form.elements.compounds.value = "";
  say("list-warning", "");
  loadingList = upload("list", target).then(
    ({ text, warning }) => {
      form.elements.compounds.value = text;
      say("list-warning", warning);
    },
    (error) => say("find-problem", error.message),
  );
  // Otherwise the same file, chosen again after a correction, would not be read.
  target.value = "";
});

byId("sources").addEventListener("input", ({ target }) => {
  if (target.id === "run" || target.id === "ion_mode") run = "";
  outdate();
});
byId("found").addEventListener("input", () => {
  isUnsaved = true;
  showCount();
});
form.addEventListener("submit", (event) => event.preventDefault());
warnOnLeaving(() => isUnsaved);
