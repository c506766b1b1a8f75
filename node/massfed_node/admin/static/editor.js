// The Record Editor. The server builds and judges the record; this only carries and shows.
import { watchLeftovers } from "./leftovers.js";
import { afterTyping, ask, fieldsOf, overLimit, warnOnLeaving } from "./requests.js";
import { startViewers } from "./viewer.js";

const MAX_MOLFILE_BYTES = 2 ** 21;

const form = document.getElementById("editor");
const byId = (id) => document.getElementById(id);
const shown = new Map();
const leftovers = watchLeftovers(form, byId("leftovers"), changed);
let isUnsaved = false;
let fileNote = null;

// Only what has changed is replaced, so that a zoomed spectrum or a scrolled list stays as it is.
function showParts(parts) {
  for (const [id, html] of Object.entries(parts)) {
    if (shown.get(id) === html) continue;
    shown.set(id, html);
    const part = byId(id);
    const focused = part.contains(document.activeElement) && document.activeElement.id;
    const scrolled = part.querySelector(".scans")?.scrollTop;
    part.innerHTML = html.trim();
    startViewers(part);
    if (focused) {
      part.querySelector(".scans")?.scrollTo(0, scrolled);
      byId(focused)?.focus({ preventScroll: true });
    }
  }
}

function showNote(name, note) {
  const [line, field] = [byId(`${name}-note`), form.elements[name]];
  if (shown.get(line) === JSON.stringify(note ?? null)) return;
  shown.set(line, JSON.stringify(note ?? null));
  line.textContent = note?.text ?? line.dataset.hint;
  line.classList.toggle("stated", Boolean(note));
  line.classList.toggle("fault", Boolean(note?.is_fault));
  field.ariaInvalid = note?.is_fault ? "true" : null;
  if (!note?.offer) return;
  const button = line.appendChild(document.createElement("button"));
  Object.assign(button, { type: "button", className: "small", textContent: "Use it", ariaLabel: `Use it: ${note.offer}` });
  button.addEventListener("click", () => fill(field, note.offer));
}

function showProblem(message) {
  Object.assign(byId("problem"), { textContent: message, hidden: !message });
}

function fill(field, value) {
  field.value = value;
  field.focus();
  leftovers.edited(field.name);
  changed();
}

// Resolves to whether the form is still as it was when this began.
async function refresh() {
  const fields = fieldsOf(form);
  const { parts, notes, text, compound } = await ask(`${form.action}/preview`, fields);
  // An answer to an earlier state of the form would undo the choice of a scan.
  if (`${fields}` !== `${fieldsOf(form)}` || leftovers.follow(compound)) {
    shown.delete("scans");
    preview();
    return false;
  }
  showParts(parts);
  byId("choosing").hidden = !parts.scans;
  byId("text").textContent = text;
  notes.file ??= fileNote;
  for (const line of form.querySelectorAll(".note")) {
    const name = line.id.replace(/-note$/, "");
    showNote(name, notes[name]);
  }
  return true;
}

const preview = afterTyping(() => refresh().catch((error) => showProblem(error.message)));

function changed() {
  isUnsaved = true;
  showProblem("");
  showParts({ saved: "" });
  byId("verdict").hidden = false;
  preview();
}

function useFile(key, name) {
  form.elements.file.value = key;
  form.elements.scan_words.value = byId("spectra").value = "";
  showParts({ scans: "" });
  byId("opened").firstElementChild.textContent = name;
  byId("opened").hidden = !key;
  byId("pasting").hidden = Boolean(key);
  changed();
}

async function openSpectra(file) {
  const say = (note) => showNote("file", (fileNote = note));
  try {
    const refusal = overLimit([file], form.dataset.limit);
    if (refusal) throw new Error(refusal);
    say({ text: `Reading ${file.name}…` });
    const body = new FormData();
    body.append("spectra", file);
    const { key, name } = await ask(`${form.action}/file`, body);
    say(null);
    useFile(key, name);
  } catch (error) {
    say({ text: error.message, is_fault: true });
    useFile("", "");
  }
}

function openMolfile(file) {
  // Unlike `file.text()`, a reader honours a byte-order mark.
  const reader = new FileReader();
  reader.onload = () => fill(form.elements.structure, reader.result);
  reader.readAsText(file.slice(0, MAX_MOLFILE_BYTES));
}

for (const input of [byId("spectra"), byId("molfile")]) {
  input.addEventListener("change", () => {
    const [file] = input.files;
    if (!file) return;
    // A file that is dropped on the page arrives in the first of the two fields.
    if (input.id === "spectra" && !/\.(mol|sdf)$/i.test(file.name)) return openSpectra(file);
    openMolfile(file);
    input.value = "";
  });
}

byId("opened").lastElementChild.addEventListener("click", () => useFile("", ""));

byId("save").addEventListener("click", async ({ target }) => {
  target.disabled = true;
  showProblem("");
  try {
    // The structure may have changed a moment ago, and its preview still be due.
    if (!(await refresh())) throw new Error("the form has just changed. Check it, and save again.");
    const fields = fieldsOf(form);
    showParts((await ask(`${form.action}/save`, fields)).parts);
    leftovers.noteSaved(fields);
    byId("verdict").hidden = true;
    isUnsaved = false;
  } catch (error) {
    showProblem(`Not saved: ${error.message}`);
  }
  target.disabled = false;
});

form.addEventListener("input", ({ target }) => {
  if (target.name) leftovers.edited(target.name);
  changed();
});
form.addEventListener("submit", (event) => event.preventDefault());
warnOnLeaving(() => isUnsaved);
preview();
