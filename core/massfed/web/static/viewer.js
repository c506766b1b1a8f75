// Zoom, hover, keys and SVG download for the figures that the `viewer` macro writes.
import { draw, firstAtLeast, rounded, shape } from "./drawing.js";

const NARROWEST_DA = 0.005;
const HOVER_PIXELS = 14;
const SAVED_STYLES = `fill stroke stroke-width stroke-linecap stroke-dasharray text-anchor
  font-family font-size font-style font-weight`.split(/\s+/);

export function startViewers(root) {
  for (const figure of root.querySelectorAll("figure[data-plot]")) new Viewer(figure);
}

class Viewer {
  constructor(figure) {
    const { range, traces } = JSON.parse(figure.dataset.plot);
    delete figure.dataset.plot;
    this.figure = figure;
    this.traces = traces.map((each) => ({ ...each, matched: each.matched && new Set(each.matched) }));
    this.whole = this.view = range;
    this.canvas = figure.querySelector(".viewer-canvas");
    this.svg = this.canvas.querySelector("svg");
    this.tip = this.canvas.appendChild(document.createElement("div"));
    this.tip.className = "viewer-tip";
    this.tip.role = "status";
    Object.assign(this.canvas, { tabIndex: 0, role: "application" });
    this.canvas.ariaLabel = "Spectrum viewer. Arrow keys step through peaks, plus and minus zoom, 0 resets.";
    figure.querySelector(".viewer-bar").hidden = false;
    this.listen();
    this.redraw();
    new ResizeObserver(() => this.canvas.clientWidth !== this.frame.width && this.show(this.view))
      .observe(this.canvas);
  }

  listen() {
    const on = (name, handle) => this.canvas.addEventListener(name, handle.bind(this), { passive: false });
    on("pointerdown", this.press);
    on("pointermove", this.move);
    on("pointerup", this.release);
    on("pointercancel", () => this.endDrag());
    on("pointerleave", (event) => event.pointerType === "mouse" && this.point(null));
    on("dblclick", () => this.show(this.whole));
    on("wheel", this.wheel);
    on("keydown", this.key);
    const actions = {
      in: () => this.zoom(0.5),
      out: () => this.zoom(2),
      reset: () => this.show(this.whole),
      save: () => this.save(),
    };
    for (const button of this.figure.querySelectorAll("[data-action]")) {
      button.addEventListener("click", actions[button.dataset.action]);
    }
  }

  show([low, high]) {
    const [least, most] = this.whole;
    const span = Math.min(Math.max(high - low, NARROWEST_DA), most - least);
    low = Math.min(Math.max((low + high - span) / 2, least), most - span);
    this.view = [low, low + span];
    this.pending ??= requestAnimationFrame(() => this.redraw());
  }

  redraw() {
    this.pending = null;
    this.frame = draw(this.svg, this.traces, this.view, Math.max(this.canvas.clientWidth, 200));
    this.figure.dataset.view = this.view.map((mz) => rounded(mz, 4)).join(" ");
    this.point(this.chosen);
  }

  zoom(factor, about) {
    const [low, high] = this.view;
    about ??= this.chosen ? this.traces[this.chosen.place].mz[this.chosen.peak] : (low + high) / 2;
    this.show([about + (low - about) * factor, about + (high - about) * factor]);
  }

  at(event) {
    const { left, top } = this.svg.getBoundingClientRect();
    return { x: event.clientX - left, y: event.clientY - top };
  }

  press(event) {
    if (event.button) return;
    this.canvas.setPointerCapture(event.pointerId);
    this.drag = { from: this.at(event).x, band: shape(this.svg, "rect", { class: "selection" }) };
  }

  move(event) {
    const at = this.at(event);
    if (!this.drag) return this.point(this.nearest(at));
    const { from, band } = this.drag;
    band.setAttribute("x", Math.min(from, at.x));
    band.setAttribute("width", Math.abs(from - at.x));
    band.setAttribute("height", this.frame.bottom);
  }

  release(event) {
    if (!this.drag) return;
    const [from, at] = [this.drag.from, this.at(event)];
    this.endDrag();
    if (Math.abs(from - at.x) < 5) return this.point(this.nearest(at));
    this.point(null);
    this.show([Math.min(from, at.x), Math.max(from, at.x)].map(this.frame.mz));
  }

  endDrag() {
    this.drag?.band.remove();
    this.drag = null;
  }

  // A plain wheel scrolls the page, unless the plot has been clicked. A pinch arrives with Ctrl.
  wheel(event) {
    if (!event.ctrlKey && document.activeElement !== this.canvas) return;
    event.preventDefault();
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) return this.pan(event.deltaX / this.frame.width);
    const turn = Math.max(-30, Math.min(30, event.deltaY));
    this.zoom(Math.exp(turn / 100), this.frame.mz(this.at(event).x));
  }

  pan(share) {
    const [low, high] = this.view;
    this.show(this.view.map((mz) => mz + share * (high - low)));
  }

  key(event) {
    const sideways = (way) => () => (event.shiftKey ? this.pan(way / 4) : this.step(way));
    const action = {
      ArrowLeft: sideways(-1),
      ArrowRight: sideways(1),
      ArrowUp: () => this.step(0, -1),
      ArrowDown: () => this.step(0, 1),
      "+": () => this.zoom(0.5),
      "=": () => this.zoom(0.5),
      "-": () => this.zoom(2),
      0: () => this.show(this.whole),
      Escape: () => this.show(this.whole),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }

  step(peaks, panels = 0) {
    const within = (value, length) => Math.max(0, Math.min(value, length - 1));
    const from = this.chosen ? this.traces[this.chosen.place].mz[this.chosen.peak] : this.view[0];
    const place = within((this.chosen?.place ?? 0) + panels, this.traces.length);
    const { mz } = this.traces[place];
    const next = this.chosen && !panels ? this.chosen.peak + peaks : firstAtLeast(mz, from - 0.01);
    const peak = within(next, mz.length);
    const [low, high] = this.view;
    this.point({ place, peak });
    if (mz[peak] < low || mz[peak] > high) this.pan((mz[peak] - (low + high) / 2) / (high - low));
  }

  nearest({ x, y }) {
    const panel = this.frame.panels.find((each) => y < each.bottom) ?? this.frame.panels.at(-1);
    const { mz, height } = panel.trace;
    let [found, least] = [null, Infinity];
    const end = Math.min(firstAtLeast(mz, this.frame.mz(x + HOVER_PIXELS)), panel.end);
    for (let peak = firstAtLeast(mz, this.frame.mz(x - HOVER_PIXELS)); peak < end; peak++) {
      // Among close neighbours the taller one is meant.
      const distance = Math.abs(this.frame.x(mz[peak]) - x) - (8 * height[peak]) / panel.tallest;
      if (distance < least) [found, least] = [{ place: panel.place, peak }, distance];
    }
    return found;
  }

  point(chosen) {
    this.chosen = chosen;
    this.svg.querySelector(".cursor")?.remove();
    const panel = chosen && this.frame.panels[chosen.place];
    if (!panel || chosen.peak < panel.start || chosen.peak >= panel.end) {
      this.tip.textContent = "";
      return;
    }
    const { mz, height, notes, matched } = panel.trace;
    const { peak } = chosen;
    const [x, y] = [this.frame.x(mz[peak]), panel.y(height[peak])];
    shape(this.svg, "circle", { class: "cursor", cx: x, cy: y, r: 5 });
    const share = Number((height[peak] * 100).toPrecision(3));
    const state = matched ? (matched.has(peak) ? ", matched" : ", not matched") : "";
    this.tip.textContent = `m/z ${mz[peak]}\n${share}%${state}\n${notes[peak] ?? ""}`.trim();
    const width = this.tip.offsetWidth;
    this.tip.style.left = `${x + width + 12 > this.frame.width ? Math.max(x - width - 12, 0) : x + 12}px`;
    this.tip.style.top = `${Math.max(y - this.tip.offsetHeight / 2, 0)}px`;
  }

  // The page's style sheet does not travel with the file, so its styles become attributes.
  save() {
    this.point(null);
    const copy = this.svg.cloneNode(true);
    [...this.svg.children].forEach((original, index) => {
      const style = getComputedStyle(original);
      for (const name of SAVED_STYLES) copy.children[index].setAttribute(name, style.getPropertyValue(name));
    });
    copy.setAttribute("width", this.svg.viewBox.baseVal.width);
    copy.setAttribute("height", this.svg.viewBox.baseVal.height);
    const file = new Blob([new XMLSerializer().serializeToString(copy)], { type: "image/svg+xml" });
    const link = document.createElement("a");
    link.href = URL.createObjectURL(file);
    link.download = `${this.figure.dataset.name}.svg`;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  }
}
