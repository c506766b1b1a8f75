// The review page: a job's features, the evidence for the chosen one, and the user's decisions.
import { Grid } from "./review_grid.js";
import { FeatureMap } from "./review_map.js";
import { startViewers } from "./viewer.js";

const EVIDENCE_PAUSE_MS = 40;
const RETRY_MS = 2000;
const NEAR_DA = 0.01;
const HIGH_FIRST = new Set(["probability", "score", "scans"]);

const part = (id) => document.getElementById(id);
const urls = part("review").dataset;
const levelBoxes = [...part("levels").querySelectorAll("input")];
const collator = new Intl.Collator(undefined, { numeric: true, sensitivity: "base" });

function showFault(text) {
  Object.assign(part("fault"), { textContent: text, hidden: !text });
}

async function ask(url, options) {
  const response = await fetch(url, options).catch(() => null);
  if (response?.ok) return response;
  const problem = await response?.json().catch(() => null);
  const mayPass = !response || response.status >= 500 || response.status === 429;
  throw Object.assign(new Error(problem?.detail ?? "the gateway does not answer"), { mayPass });
}

// The gateway leaves defaults out.
function withDefaults(feature) {
  const words = [feature.name, feature.formula, feature.inchikey, feature.note].join(" ").toLowerCase();
  return { level: 4, note: "", ...feature, scans: feature.spectra?.length ?? 0, words };
}

function byCertainty(one, other) {
  return one.level - other.level || (other.probability ?? 0) - (one.probability ?? 0) || (other.score ?? 0) - (one.score ?? 0) || one.number - other.number;
}

class Review {
  sort = { key: "level", sign: 1 };
  turn = 0;
  unsaved = 0;
  saving = Promise.resolve();

  constructor(features) {
    this.features = features.map(withDefaults);
    this.grid = new Grid(part("grid"), (feature) => this.choose(feature, true));
    this.map = new FeatureMap(part("map"), this.features, (feature) => this.reveal(feature));
    const best = this.features.reduce((level, each) => Math.min(level, each.level), 4);
    for (const box of levelBoxes) box.checked = box.value <= Math.max(best, 2);
    this.listen();
    this.count();
    this.order();
    if (matchMedia("(pointer: fine)").matches) part("grid").focus({ preventScroll: true });
  }

  listen() {
    for (const id of ["levels", "filter", "state"]) part(id).addEventListener("input", () => this.filter());
    part("grid").addEventListener("click", ({ target }) => target.dataset.sort && this.order(target.dataset.sort));
    part("feature").addEventListener("click", ({ target }) => this.press(target.closest("[data-do]")));
    part("feature").addEventListener("change", ({ target }) => this.decide({ note: target.value }, this.features[target.closest("[data-number]").dataset.number - 1]));
    addEventListener("beforeunload", (event) => this.unsaved && event.preventDefault());
    document.addEventListener("keydown", (event) => this.key(event));
  }

  count() {
    for (const box of levelBoxes) {
      const features = this.features.filter((each) => each.level == box.value);
      const names = new Set(features.map((each) => each.inchikey?.slice(0, 14) ?? each.name));
      const [size, noun] = box.value < 4 ? [names.size, "compound"] : [features.length, "feature"];
      box.parentElement.querySelector("strong").textContent = `${size.toLocaleString("en")} ${noun}${size === 1 ? "" : "s"}`;
    }
  }

  order(key) {
    if (key) this.sort = { key, sign: key === this.sort.key ? -this.sort.sign : HIGH_FIRST.has(key) ? -1 : 1 };
    const { key: column, sign } = this.sort;
    const value = column === "decision" ? (each) => each.decision?.verdict : (each) => each[column];
    this.sorted = this.features.toSorted((one, other) => {
      const [a, b] = [value(one), value(other)];
      if (a == null || b == null) return (a == null) - (b == null) || byCertainty(one, other);
      return sign * (typeof a === "string" ? collator.compare(a, b) : a - b) || byCertainty(one, other);
    });
    for (const button of part("grid").querySelectorAll("[data-sort]")) {
      button.parentElement.ariaSort = button.dataset.sort === column ? (sign > 0 ? "ascending" : "descending") : null;
    }
    this.filter();
  }

  // A search looks at all levels, and a decided feature stays in view whatever its level has become.
  filter() {
    const levels = new Set(levelBoxes.filter((box) => box.checked).map((box) => Number(box.value)));
    const [text, state] = [part("filter").value.trim().toLowerCase(), part("state").value];
    const mz = Number(text.replace(",", "."));
    const reach = /[.,]\d\d/.test(text) ? NEAR_DA : 0.5;
    const isFound = (each) => String(each.id ?? each.number).toLowerCase() === text || (mz ? Math.abs(each.mz - mz) <= reach : each.words.includes(text));
    const shown = this.sorted.filter((each) => (text ? isFound(each) : levels.has(each.level) || each.decision) && (!state || state === (each.decision?.verdict ?? "open")));
    this.grid.show(shown);
    this.showTotals();
    this.choose(shown.includes(this.grid.chosen) ? this.grid.chosen : shown[0]);
  }

  showTotals() {
    const decided = this.features.reduce((sum, each) => sum + Boolean(each.decision?.verdict), 0);
    const [shown, all] = [this.grid.features.length, this.features.length].map((each) => each.toLocaleString("en"));
    part("shown").textContent = `${shown} of ${all} features, ${decided} decided`;
  }

  reveal(feature) {
    if (!this.grid.features.includes(feature)) {
      part("filter").value = part("state").value = "";
      levelBoxes[feature.level - 1].checked = true;
      this.filter();
    }
    this.choose(feature, true);
  }

  choose(feature, byPointer = false) {
    const isNew = feature !== this.grid.chosen;
    this.grid.choose(feature);
    this.map.mark(feature);
    if (isNew) this.showEvidence();
    if (byPointer && matchMedia("(max-width: 60rem)").matches) part("feature").scrollIntoView({ behavior: "smooth" });
  }

  move(by) {
    const { features, chosen } = this.grid;
    this.choose(features[Math.min(Math.max(features.indexOf(chosen) + by, 0), features.length - 1)]);
  }

  // `this.evidence` settles once the panel is that of the chosen feature, so keys can wait for it.
  showEvidence(parameters = {}) {
    const [turn, feature] = [++this.turn, this.grid.chosen];
    if (!feature) return part("feature").replaceChildren();
    this.evidence = (async () => {
      await Promise.all([this.saving, new Promise((resume) => setTimeout(resume, EVIDENCE_PAUSE_MS))]);
      if (turn !== this.turn) return;
      const html = await (await ask(`${urls.evidence}/${feature.number}?${new URLSearchParams(parameters)}`)).text();
      if (turn !== this.turn) return;
      const hadFocus = part("feature").contains(document.activeElement);
      part("feature").innerHTML = html;
      startViewers(part("feature"));
      if (hadFocus) part("grid").focus({ preventScroll: true });
      showFault("");
    })().catch((error) => {
      if (turn !== this.turn) return;
      part("feature").replaceChildren();
      showFault(`The evidence cannot be shown, so nothing can be decided: ${error.message}. Trying again…`);
      if (error.mayPass) setTimeout(() => turn === this.turn && this.showEvidence(parameters), RETRY_MS);
    });
  }

  // Decisions are sent one after another, so the last one made is the one kept.
  decide(change, feature = this.grid.chosen) {
    this.unsaved++;
    this.saving = this.saving.then(async () => {
      try {
        const saved = withDefaults(await (await this.send(change, feature)).json());
        for (const name of Object.keys(feature)) delete feature[name];
        Object.assign(feature, saved);
        this.count();
        this.showTotals();
        this.grid.draw();
        this.map.draw();
      } catch (error) {
        alert(`Not saved for feature ${feature.id ?? feature.number}: ${error.message}.`);
      }
      this.unsaved--;
    });
    if (feature === this.grid.chosen && !("note" in change)) this.showEvidence();
  }

  async send(change, feature) {
    for (;;) {
      try {
        const response = await ask(`${urls.features}/${feature.number}/decision`, { method: "PATCH", body: JSON.stringify(change) });
        showFault("");
        return response;
      } catch (error) {
        if (!error.mayPass) throw error;
        showFault(`Not saved yet for feature ${feature.id ?? feature.number}: ${error.message}. Keep this page open; it tries again.`);
        await new Promise((resume) => setTimeout(resume, RETRY_MS));
      }
    }
  }

  // Accepting or rejecting moves on, as one does in going down a list.
  async act(action, rank) {
    const feature = this.grid.chosen;
    if (!feature) return;
    if (action === "undo") return this.decide({ verdict: null, accession: null });
    await this.evidence;
    const rows = [...part("feature").querySelectorAll("[data-accession]")];
    const current = rows.findIndex((row) => row.ariaCurrent);
    if (feature !== this.grid.chosen) return;
    if (action === "note") return part("note")?.focus();
    const accession = rows[action === "choose" ? rank : current + (rank ?? 0)]?.dataset.accession;
    if (!accession) return;
    if (action === "see") return this.showEvidence({ show: accession });
    this.decide(action === "reject" ? { verdict: "rejected", accession: null } : { verdict: "accepted", accession });
    if (action !== "choose") this.move(1);
  }

  press(button) {
    const action = button?.dataset.do;
    if (action === "show") this.showEvidence({ show: button.closest("tr").dataset.accession });
    else if (action === "scan") this.showEvidence({ spectrum: button.dataset.position });
    else if (action) this.act(action);
  }

  key(event) {
    const { key, target } = event;
    if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
    if (target.matches("#note, #filter") && (key === "Enter" || key === "Escape")) return part("grid").focus({ preventScroll: true });
    if (target.matches("input:not([type=checkbox]), select, .viewer-canvas")) return;
    const page = this.grid.rowsInView;
    const step = { ArrowDown: 1, j: 1, ArrowUp: -1, k: -1, PageDown: page, PageUp: -page, End: Infinity, Home: -Infinity }[key];
    const action = { a: ["accept"], r: ["reject"], u: ["undo"], n: ["note"], ArrowRight: ["see", 1], ArrowLeft: ["see", -1] }[key];
    const focus = { "/": part("filter"), d: part("downloads").querySelector("a") }[key];
    const chosen = /^[1-9]$/.test(key) ? ["choose", key - 1] : action;
    if (!(step || chosen || focus)) return;
    event.preventDefault();
    // Keys take effect in the order typed, even where one must wait for the gateway.
    this.keys = Promise.resolve(this.keys).then(async () => {
      if (step) this.move(step);
      else if (chosen) await this.act(...chosen);
      else await this.saving.then(() => focus.focus());
    });
  }
}

try {
  new Review(await (await ask(urls.features)).json());
} catch (error) {
  showFault(`The features cannot be shown: ${error.message}.`);
}
