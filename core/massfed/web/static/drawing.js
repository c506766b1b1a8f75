// Draws spectra into an SVG element. The work for a frame is one pass over the peaks in view,
// and the picture holds one stick a pixel column, so long peak lists stay smooth.

const LEFT = 40;
const RIGHT = 8;
const CHARACTER_WIDTH = 6.2;
const LINE = 13;
const MOST_DOTS = 150;

export function shape(parent, name, attributes, text) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

export const rounded = (value, decimals) => String(Number(value.toFixed(decimals)));

export function firstAtLeast(sorted, value) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

// Returns the scales, and a panel for each trace.
export function draw(svg, traces, [low, high], width) {
  const span = width - LEFT - RIGHT;
  const frame = {
    width,
    x: (mz) => LEFT + ((mz - low) / (high - low)) * span,
    mz: (x) => low + ((x - LEFT) / span) * (high - low),
    panels: panelsOf(traces, low, high, heightScale(svg, width)),
  };
  frame.bottom = frame.panels.at(-1).bottom;
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${width} ${frame.bottom + 38}`);
  for (const panel of frame.panels) drawScale(svg, frame, panel);
  if (traces.length > 2) drawGuides(svg, frame);
  for (const panel of frame.panels) {
    drawLabels(svg, frame, panel, drawPeaks(svg, frame, panel));
    const precursor = panel.trace.precursor;
    if (precursor > low && precursor < high) {
      const d = `M${frame.x(precursor)} ${panel.base}l4 ${panel.down ? 7 : -7}h-8z`;
      shape(svg, "path", { class: "precursor", d });
    }
  }
  drawAxis(svg, frame, low, high);
  return frame;
}

function heightScale(svg, width) {
  return svg.closest("[data-compact]") ? 0.55 : width < 560 ? 0.72 : 1;
}

function panelsOf(traces, low, high, scale) {
  const rise = ([250, 150][traces.length - 1] ?? 84) * scale;
  let bottom = 0;
  const panels = traces.map((trace, place) => {
    const [start, end] = [firstAtLeast(trace.mz, low), firstAtLeast(trace.mz, high)];
    let tallest = 0;
    for (let peak = start; peak < end; peak++) tallest = Math.max(tallest, trace.height[peak]);
    const down = traces.length === 2 && place === 1;
    const top = bottom;
    bottom += rise + (trace.label ? 52 : 34);
    const panel = { trace, place, start, end, tallest, down, top, bottom, rise };
    panel.base = down ? top : bottom;
    panel.y = (height) => panel.base + (down ? rise : -rise) * (height / panel.tallest);
    return panel;
  });
  // One scale for all, so that heights can still be compared when zoomed in.
  const tallest = Math.max(...panels.map((panel) => panel.tallest)) || 1;
  for (const panel of panels) panel.tallest = tallest;
  return panels;
}

function steps(low, high, most) {
  const rough = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((each) => power * each >= rough * 0.999);
  const values = [];
  for (let n = Math.ceil(low / step); n * step <= high * (1 + 1e-9); n++) values.push(n * step);
  return values;
}

function drawScale(svg, frame, panel) {
  for (const height of steps(0, panel.tallest, panel.rise > 160 ? 5 : 2.5).slice(1)) {
    const y = panel.y(height);
    shape(svg, "path", { class: "grid", d: `M${LEFT} ${y}H${frame.width - RIGHT}` });
    shape(svg, "text", { class: "scale", x: LEFT - 5, y: y + 4 }, `${rounded(height * 100, 4)}%`);
  }
  shape(svg, "path", { class: "axis", d: `M${LEFT} ${panel.base}H${frame.width - RIGHT}` });
  const room = Math.floor((frame.width - LEFT) / 7.2);
  const label = panel.trace.label;
  const name = label.length > room ? `${label.slice(0, room - 1)}…` : label;
  const y = panel.down ? panel.bottom - 8 : panel.top + (panel.place ? 19 : 13);
  if (name) shape(svg, "text", { class: "name", x: LEFT, y }, name);
}

function drawGuides(svg, frame) {
  const { trace, start, end, base } = frame.panels[0];
  const shown = [...(trace.matched ?? [])].filter((peak) => peak >= start && peak < end);
  const d = shown.map((peak) => `M${frame.x(trace.mz[peak])} ${base}V${frame.bottom}`).join("");
  if (shown.length <= 40) shape(svg, "path", { class: "guide", d });
}

// Returns the tallest peak of each pixel column.
function drawPeaks(svg, frame, { trace, place, start, end, base, y }) {
  const [all, stressed, plain] = [new Map(), new Map(), new Map()];
  const keep = (columns, column, peak) => {
    if (!(trace.height[columns.get(column)] >= trace.height[peak])) columns.set(column, peak);
  };
  for (let peak = start; peak < end; peak++) {
    const column = Math.round(frame.x(trace.mz[peak]));
    keep(all, column, peak);
    keep(!trace.matched || trace.matched.has(peak) ? stressed : plain, column, peak);
  }
  const path = (columns, tail) =>
    Array.from(columns.values(), (peak) => {
      return `M${frame.x(trace.mz[peak]).toFixed(1)} ${y(trace.height[peak]).toFixed(1)}${tail}`;
    }).join("");
  const colour = place ? "reference" : "query";
  shape(svg, "path", { class: "peaks unmatched", d: path(plain, `V${base}`) });
  const kind = `peaks ${colour}${trace.matched ? " matched" : ""}`;
  shape(svg, "path", { class: kind, d: path(stressed, `V${base}`) });
  if (trace.matched && stressed.size <= MOST_DOTS) {
    shape(svg, "path", { class: `dots ${colour}`, d: path(stressed, "h0") });
  }
  return all;
}

function drawLabels(svg, frame, { trace, tallest, down, y }, columns) {
  const boxes = [];
  const byHeight = [...columns].sort((a, b) => trace.height[b[1]] - trace.height[a[1]]);
  for (const [column, peak] of byHeight.slice(0, 80)) {
    const height = trace.height[peak];
    if (height < tallest * (boxes.length < 8 ? 0.002 : 0.02)) break;
    const lines = [rounded(trace.mz[peak], 4)];
    if (trace.notes[peak]?.length <= 18) lines.push(trace.notes[peak]);
    const reach = Math.ceil((Math.max(...lines.map((line) => line.length)) * CHARACTER_WIDTH) / 2) + 2;
    const x = Math.min(Math.max(column, LEFT + reach - 4), frame.width - reach);
    const box = { x, reach, y: y(height), size: lines.length * LINE };
    let free = boxes.every(
      (other) => Math.abs(other.x - x) > other.reach + reach || Math.abs(other.y - box.y) > box.size,
    );
    for (let other = x - reach; free && other <= x + reach; other++) {
      free = !(trace.height[columns.get(other)] > height + tallest * 0.02);
    }
    if (!free) continue;
    boxes.push(box);
    lines.forEach((line, row) => {
      const at = down ? box.y + 15 + row * LINE : box.y - 7 - row * LINE;
      shape(svg, "text", { class: row ? "note" : "mz", x, y: at }, line);
    });
  }
}

function drawAxis(svg, frame, low, high) {
  const y = frame.bottom;
  let d = `M${LEFT} ${y}H${frame.width - RIGHT}`;
  for (const mz of steps(low, high, Math.max(frame.width / 75, 3))) {
    d += `M${frame.x(mz)} ${y}v5`;
    shape(svg, "text", { x: frame.x(mz), y: y + 18 }, rounded(mz, 5));
  }
  shape(svg, "path", { class: "axis", d });
  shape(svg, "text", { class: "unit", x: (LEFT + frame.width) / 2, y: y + 34 }, "m/z");
}
