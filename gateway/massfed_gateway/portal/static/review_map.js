// The features by retention time and m/z, on a canvas, which stays quick with 50,000 points.
const MARGIN = { left: 46, right: 12, top: 10, bottom: 22 };
const RADII = { 1: 4.5, 2: 4, 3: 3, 4: 1.5 };
const REACH = 12;

function scale(values, from, to) {
  let [low, high] = values.reduce(([least, most], each) => [Math.min(least, each), Math.max(most, each)], [Infinity, -Infinity]);
  const margin = (high - low) * 0.05 || 1;
  [low, high] = [low - margin, high + margin];
  const rough = (high - low) / Math.max(Math.abs(to - from) / 60, 2);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((each) => each * power >= rough);
  const ticks = [];
  for (let tick = Math.ceil(Math.max(low, 0) / step) * step; tick <= high; tick += step) ticks.push(Number(tick.toPrecision(8)));
  return { ticks, at: (value) => from + ((value - low) / (high - low)) * (to - from) };
}

export class FeatureMap {
  constructor(canvas, features, onChoose) {
    this.canvas = canvas;
    this.features = features.filter((each) => each.mz && each.retention_time != null);
    canvas.hidden = !this.features.length;
    new ResizeObserver(() => this.draw()).observe(canvas);
    canvas.addEventListener("click", (event) => {
      const near = this.nearest(event);
      if (near) onChoose(near);
    });
    canvas.addEventListener("mousemove", (event) => {
      const near = this.nearest(event);
      canvas.title = near ? `${near.name ?? "Unknown"}, m/z ${near.mz.toFixed(4)}` : "";
      canvas.style.cursor = near ? "pointer" : "";
    });
  }

  place(feature) {
    return [this.x.at(feature.retention_time / 60), this.y.at(feature.mz)];
  }

  // A named feature wins over the unknown ones around it.
  nearest({ offsetX, offsetY }) {
    let best = null;
    let least = REACH;
    for (const feature of this.features) {
      const [x, y] = this.place(feature);
      const distance = Math.hypot(x - offsetX, y - offsetY) + (feature.name ? 0 : REACH / 2);
      if (distance < least) [best, least] = [feature, distance];
    }
    return best;
  }

  draw() {
    const { canvas, features } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    if (!width) return;
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    const pen = canvas.getContext("2d");
    const colour = (name) => getComputedStyle(canvas).getPropertyValue(name);
    pen.scale(devicePixelRatio, devicePixelRatio);
    this.x = scale(features.map((each) => each.retention_time / 60), MARGIN.left, width - MARGIN.right);
    this.y = scale(features.map((each) => each.mz), height - MARGIN.bottom, MARGIN.top);

    pen.fillStyle = colour("--wash");
    for (const tick of this.x.ticks) pen.fillRect(Math.round(this.x.at(tick)), MARGIN.top, 1, height - MARGIN.top - MARGIN.bottom);
    for (const tick of this.y.ticks) pen.fillRect(MARGIN.left, Math.round(this.y.at(tick)), width - MARGIN.left - MARGIN.right, 1);
    Object.assign(pen, { fillStyle: colour("--muted"), font: `11px ${colour("font-family")}`, textAlign: "center" });
    for (const tick of this.x.ticks) if (this.x.at(tick) < width - 48) pen.fillText(tick, this.x.at(tick), height - 6);
    pen.textAlign = "right";
    pen.fillText("min", width - MARGIN.right, height - 6);
    for (const tick of this.y.ticks) if (this.y.at(tick) > 22) pen.fillText(tick, MARGIN.left - 6, this.y.at(tick) + 4);
    pen.fillText("m/z", MARGIN.left - 6, 12);

    const shrink = features.length > 3000 ? 0.6 : 1;
    for (const level of [4, 3, 2, 1]) {
      pen.fillStyle = colour(`--level-${level}`);
      for (const feature of features) {
        if (feature.level !== level) continue;
        pen.beginPath();
        pen.arc(...this.place(feature), RADII[level] * shrink, 0, 2 * Math.PI);
        pen.fill();
      }
    }
    this.picture = pen.getImageData(0, 0, canvas.width, canvas.height);
    this.mark(this.chosen);
  }

  mark(feature) {
    this.chosen = feature;
    if (!this.picture) return;
    const pen = this.canvas.getContext("2d");
    pen.putImageData(this.picture, 0, 0);
    if (!feature?.mz || feature.retention_time == null) return;
    Object.assign(pen, { strokeStyle: getComputedStyle(this.canvas).color, lineWidth: 1.5 });
    pen.beginPath();
    pen.arc(...this.place(feature), 8, 0, 2 * Math.PI);
    pen.stroke();
  }
}
