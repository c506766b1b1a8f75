// Small aids on the pages: progress, copying, and checking a text as it is typed.
import { afterTyping, ask, fieldsOf, overLimit, warnOnLeaving } from "./requests.js";

const each = (selector, start) => document.querySelectorAll(selector).forEach(start);

function offerCopy(button) {
  button.hidden = !navigator.clipboard;
  button.addEventListener("click", async () => {
    await navigator.clipboard.writeText(document.getElementById(button.dataset.copy).textContent);
    button.textContent = "Copied";
  });
}

each("[data-copy]", offerCopy);

// Redrawn only when it changes, so that a selection or an open section survives.
each("[data-live]", async (part) => {
  for (let shown; ; await new Promise((resume) => setTimeout(resume, 1000))) {
    if (document.hidden) continue;
    const { html, message } = await ask(part.dataset.live).catch((error) => error);
    if (shown === (shown = html ?? message)) continue;
    if (message) part.replaceChildren(Object.assign(document.createElement("p"), { className: "notice error", textContent: message }));
    else part.innerHTML = html;
    part.querySelectorAll("[data-copy]").forEach(offerCopy);
  }
});

each("[data-indexing]", async (notice) => {
  let state = { busy: true };
  while (state.busy) state = await ask(notice.dataset.indexing).catch(() => ({}));
  notice.textContent = state.failure;
  notice.hidden = !state.failure;
});

each("[data-progress]", async (form) => {
  const [bar, line] = [form.querySelector("progress"), form.querySelector("#progress")];
  let isStopped = false;
  form.addEventListener("submit", () => (isStopped = true));
  for (;;) {
    const { busy, done, total, entries } = await ask(form.dataset.progress).catch(() => ({}));
    if (isStopped) return;
    if (!busy) return location.reload();
    if (!total) continue;
    Object.assign(bar, { max: total, value: done });
    line.textContent = done < total ? `${done.toLocaleString("en")} of ${total.toLocaleString("en")} files` : "Finishing";
    if (entries && done < total) line.textContent += `, and ${entries.toLocaleString("en")} entries of the next`;
  }
});

each("input[data-limit]", (input) => {
  input.addEventListener("change", () => input.setCustomValidity(overLimit(input.files, input.dataset.limit)));
});

// A library file gives its name to a new library, unless another has been typed.
each("input[data-names]", (input) => {
  const name = document.getElementById(input.dataset.names);
  let proposed = "";
  input.addEventListener("change", () => {
    if (name.value !== proposed) return;
    const stem = (input.files[0]?.name ?? "").replace(/(\.mzspeclib|\.tar)?(\.\w+)?(\.gz)?$/i, "");
    name.value = proposed = stem.replace(/[:*?"<>|,]/g, "_").slice(0, 64).replace(/^[ .]+|[ .]+$/g, "");
  });
});

each("form[data-busy]", (form) => {
  const button = form.querySelector("button");
  const label = button.textContent;
  form.addEventListener("submit", () => Object.assign(button, { disabled: true, textContent: form.dataset.busy }));
  addEventListener("pageshow", () => Object.assign(button, { disabled: false, textContent: label }));
});

each("form[data-check]", (form) => {
  const [text, findings] = [form.elements.text, document.getElementById("findings")];
  let isUnsaved = "unsaved" in form.dataset;
  const check = afterTyping(() =>
    ask(form.dataset.check, fieldsOf(form)).then(
      ({ html }) => (findings.innerHTML = html),
      (error) => (findings.textContent = error.message),
    ),
  );
  text.addEventListener("input", () => {
    isUnsaved = true;
    check();
  });
  form.addEventListener("submit", () => (isUnsaved = false));
  warnOnLeaving(() => isUnsaved);
});

// A finding's link selects its line in the record's text.
document.addEventListener("click", (event) => {
  const link = event.target.closest("[data-line]");
  if (!link) return;
  event.preventDefault();
  const text = document.getElementById("text");
  const lines = (text.value ?? text.textContent).split("\n");
  const index = Math.min(link.dataset.line, lines.length) - 1;
  const start = lines.slice(0, index).reduce((sum, line) => sum + line.length + 1, 0);
  const end = start + lines[index].length;
  text.focus();
  if (text.setSelectionRange) text.setSelectionRange(start, end);
  else getSelection().setBaseAndExtent(text.firstChild, start, text.firstChild, end);
  text.scrollTop = (index - 3) * parseFloat(getComputedStyle(text).lineHeight);
});
