// The table of features. Only the rows in view exist, so its length costs nothing.
const SPARE_ROWS = 8;
const MARKS = { accepted: "✓", rejected: "✗" };

const fixed = (value, decimals) => (value == null ? "" : value.toFixed(decimals).replace("-", "−"));
const percent = (share) => (share == null ? "" : share > 0.99 ? ">99%" : share < 0.01 ? "<1%" : `${Math.round(share * 100)}%`);

const CELLS = {
  decision: (feature) => MARKS[feature.decision?.verdict] ?? (feature.decision ? "✎" : ""),
  level: (feature) => feature.level,
  name: (feature) => feature.name ?? feature.note,
  mz: (feature) => fixed(feature.mz, 4),
  retention_time: (feature) => fixed(feature.retention_time && feature.retention_time / 60, 2),
  probability: (feature) => percent(feature.probability),
  q_value: (feature) => fixed(feature.q_value, 3),
  score: (feature) => fixed(feature.score, 2),
  ppm: (feature) => fixed(feature.ppm, 1),
  scans: (feature) => feature.scans,
  number: (feature) => feature.id ?? feature.number,
};

export class Grid {
  features = [];
  chosen = null;

  constructor(element, onChoose) {
    this.element = element;
    this.head = element.querySelector(".head");
    this.body = element.querySelector("#rows");
    element.addEventListener("scroll", () => this.draw(), { passive: true });
    new ResizeObserver(() => this.draw()).observe(element);
    this.body.addEventListener("click", (event) => {
      const row = event.target.closest(".row");
      if (row) onChoose(this.features[row.ariaRowIndex - 2]);
    });
  }

  get rowHeight() {
    return this.head.offsetHeight;
  }

  get rowsInView() {
    return Math.max(Math.floor(this.element.clientHeight / this.rowHeight) - 1, 1);
  }

  show(features) {
    this.features = features;
    this.element.ariaRowCount = features.length + 1;
    this.draw();
  }

  choose(feature) {
    this.chosen = feature;
    const top = this.features.indexOf(feature) * this.rowHeight;
    const lowest = top - this.element.clientHeight + 2 * this.rowHeight;
    if (top >= 0) this.element.scrollTop = Math.max(Math.min(this.element.scrollTop, top), lowest);
    this.draw();
  }

  draw() {
    const height = this.rowHeight;
    this.body.style.height = `${this.features.length * height}px`;
    const first = Math.max(Math.floor(this.element.scrollTop / height) - SPARE_ROWS, 0);
    const rows = this.features.slice(first, first + this.rowsInView + 2 * SPARE_ROWS);
    this.element.removeAttribute("aria-activedescendant");
    this.body.replaceChildren(...rows.map((feature, offset) => this.row(feature, first + offset, height)));
  }

  row(feature, index, height) {
    const row = document.createElement("div");
    Object.assign(row, { role: "row", id: `row-${feature.number}`, ariaRowIndex: index + 2, ariaSelected: feature === this.chosen });
    row.className = `row ${feature.name ? "" : "unnamed"} ${feature.decision?.verdict ?? ""}`;
    row.style.top = `${index * height}px`;
    for (const [className, text] of Object.entries(CELLS)) {
      row.append(Object.assign(document.createElement("span"), { role: "gridcell", className, textContent: text(feature) }));
    }
    row.querySelector(".name").title = feature.name ?? "";
    if (feature === this.chosen) this.element.setAttribute("aria-activedescendant", row.id);
    return row;
  }
}
