// What the editor's form still holds of one compound when the structure becomes another's.

const OF_ONE_COMPOUND = [
  "peaks", "scan", "scan_words", "names", "formula", "compound_class",
  "precursor_mz", "adduct", "retention_time", "publication", "comments",
];

// The chosen scan is dropped, and so is whatever is still as it was saved. The rest was typed and
// is stored nowhere, so it is only pointed out.
export function watchLeftovers(form, notice, onChange) {
  const [words, undo] = notice.children;
  const valueOf = (name) => new FormData(form).get(name) ?? "";
  const labelOf = (name) => (name === "scan" ? "the chosen scan" : form.elements[name].labels[0].textContent);
  const editedSinceStructure = new Set();
  let compound = "";
  // False while a structure is first being typed, and passes through other compounds on the way.
  let isSettled = false;
  let saved = {};
  let cleared = {};

  function edited(name) {
    if (name === "structure" || (name === "formula" && !valueOf("structure"))) {
      editedSinceStructure.clear();
    } else if (valueOf("structure") || valueOf("formula")) {
      isSettled = true;
    }
    editedSinceStructure.add(name);
  }

  function set(name, value) {
    if (name !== "scan") form.elements[name].value = value;
    else for (const radio of form.querySelectorAll("[name=scan]")) radio.checked = radio.value === value;
  }

  // Takes the compound that the server sees in the form. Returns whether that changed the form.
  function follow({ identity: now, fits }) {
    const isOther = now && compound && now !== compound && isSettled;
    compound = now || compound;
    if (now && fits) isSettled = true;
    if (!isOther) return false;
    const isLeft = (name) => valueOf(name) && !editedSinceStructure.has(name) && !(name === "peaks" && valueOf("file"));
    const left = OF_ONE_COMPOUND.filter(isLeft);
    const gone = left.filter((name) => name === "scan" || saved[name] === valueOf(name));
    const kept = left.filter((name) => !gone.includes(name));
    [isSettled, saved] = [editedSinceStructure.size > 1, {}];
    cleared = Object.fromEntries(gone.map((name) => [name, valueOf(name)]));
    for (const name of gone) set(name, "");
    const list = (lead, names) => (names.length ? ` ${lead}: ${names.map(labelOf).join(", ")}.` : "");
    words.textContent = `This is another compound.${list("Cleared", gone)}${list("Check what is left from the earlier one", kept)}`;
    notice.hidden = !left.length;
    undo.hidden = !gone.some((name) => name !== "scan");
    return gone.length > 0;
  }

  function noteSaved(fields) {
    saved = Object.fromEntries(fields);
    isSettled = notice.hidden = true;
  }

  undo.firstElementChild.addEventListener("click", () => {
    for (const [name, value] of Object.entries(cleared)) if (!valueOf(name)) set(name, value);
    isSettled = notice.hidden = true;
    onChange();
  });

  return { edited, follow, noteSaved };
}
