// Comforts on top of pages that work without scripts.

const TYPING_PAUSE_MS = 180;
const POLL_MS = 1000;

// Posts a field's text once typing pauses, and hands over the answer to the latest text only.
function whileTyping(field, url, show) {
  let timer;
  let latest = 0;
  field.addEventListener("input", () => {
    clearTimeout(timer);
    const turn = ++latest;
    timer = setTimeout(async () => {
      const body = new URLSearchParams({ [field.name]: field.value });
      const response = await fetch(url, { method: "POST", body }).catch(() => null);
      const text = response?.ok ? await response.text() : "";
      if (turn === latest) show(text);
    }, TYPING_PAUSE_MS);
  });
}

function submitOnEnter(field) {
  field.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
    event.preventDefault();
    field.form.requestSubmit();
  });
}

function startHomeBox(box) {
  const hint = document.getElementById("reading");
  const resting = hint.textContent;
  const grow = () => (box.rows = Math.min(box.value.split("\n").length, 8));
  whileTyping(box, "/search/reading", (text) => (hint.textContent = text || resting));
  submitOnEnter(box);
  box.addEventListener("input", grow);
  addEventListener("pageshow", () => {
    grow();
    box.form.elements.file.value = "";
  });
}

function startSketch(field) {
  const sketch = document.getElementById("sketch");
  whileTyping(field, "/search/substructure/sketch", (html) => (sketch.innerHTML = html));
  submitOnEnter(field);
  for (const group of document.querySelectorAll("[data-smiles]")) {
    group.addEventListener("click", (event) => {
      if (event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      field.value = (event.shiftKey ? field.value.trim() : "") + group.dataset.smiles;
      field.dispatchEvent(new Event("input"));
      field.focus();
    });
  }
}

// A file wins over pasted peaks, so editing the peaks must let go of it.
function startPeakList(field) {
  field.addEventListener("input", () => (field.form.elements.file.value = ""));
}

function startComparing(button) {
  const update = () => {
    const ticked = new FormData(button.form).getAll("hit").length;
    button.disabled = !ticked;
    button.textContent = ticked ? `Compare ${ticked} ticked` : "Compare ticked";
    button.classList.toggle("floating", ticked > 0);
    button.classList.toggle("primary", ticked > 0);
  };
  document.addEventListener("change", update);
  addEventListener("pageshow", update);
  update();
}

function followJob(job) {
  const poll = async () => {
    const response = await fetch(location.href).catch(() => null);
    if (response?.ok) {
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      const now = page.getElementById("job");
      if (!now?.hasAttribute("data-running")) return location.reload();
      for (const part of job.querySelectorAll("[data-part]")) {
        part.replaceChildren(...now.querySelector(`[data-part=${part.dataset.part}]`).childNodes);
      }
    }
    setTimeout(poll, response?.ok ? POLL_MS : 5 * POLL_MS);
  };
  setTimeout(poll, POLL_MS / 2);
}

function showUploading(form) {
  const button = form.querySelector(".submit button");
  const resting = button.textContent;
  form.addEventListener("submit", () => Object.assign(button, { textContent: form.dataset.busy, disabled: true }));
  addEventListener("pageshow", () => Object.assign(button, { textContent: resting, disabled: false }));
}

// Blank fields would only lengthen the address.
function dropBlanks(form) {
  form.addEventListener("formdata", ({ formData }) => {
    for (const [name, value] of [...formData]) if (value === "") formData.delete(name);
  });
}

function editQuery(link) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    document.querySelector("#query :is(textarea, input)").focus();
  });
}

function makeSortable(table) {
  const collator = new Intl.Collator(undefined, { numeric: true, sensitivity: "base" });
  const titles = [...table.querySelectorAll("thead th")];
  for (const title of titles) {
    const button = Object.assign(document.createElement("button"), { type: "button", className: "sorter" });
    button.append(...title.childNodes);
    title.append(button);
    button.addEventListener("click", () => {
      const sign = title.ariaSort === "ascending" ? -1 : 1;
      const text = (row) => row.cells[title.cellIndex].textContent.trim();
      const order = title.matches(".number") ? (a, b) => a - b : collator.compare;
      const rows = [...table.tBodies[0].rows].sort((a, b) => !text(a) - !text(b) || sign * order(text(a), text(b)));
      table.tBodies[0].append(...rows);
      for (const each of titles) each.ariaSort = each === title ? (sign > 0 ? "ascending" : "descending") : null;
    });
  }
}

// Without a secure connection there is no clipboard to write to, and the text is only selected.
function startCopying(button) {
  button.hidden = false;
  button.addEventListener("click", async () => {
    const text = button.previousElementSibling;
    getSelection().selectAllChildren(text);
    const isCopied = await (navigator.clipboard?.writeText(text.textContent).then(() => true, () => false) ?? document.execCommand("copy"));
    button.textContent = isCopied ? "Copied" : "Selected";
    setTimeout(() => (button.textContent = "Copy"), 2000);
  });
}

for (const [selector, start] of Object.entries({
  "#q": startHomeBox,
  "#substructure": startSketch,
  "textarea#peaks": startPeakList,
  "button[form=chosen]": startComparing,
  "#job[data-running]": followJob,
  "form[data-busy]": showUploading,
  "form[method=get]": dropBlanks,
  "a.edit": editQuery,
  "table[data-sortable]": makeSortable,
  "[data-copy]": startCopying,
})) {
  document.querySelectorAll(selector).forEach((element) => start(element));
}
