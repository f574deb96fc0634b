// @ts-check
// Plots the time from each message to its ack, on a logarithmic scale. Messages that got none stand in a lane above.
import { byId, clockTime, dateAndTime, isAccepted, shape } from "./elements.js";
import { report } from "./trace_data.js";

const MARGIN = { left: 64, right: 24, top: 40, bottom: 28 };
const NO_ACK_LANE = 16;
const LEAST_MS = 0.1;
const REACH_PIXELS = 20;
const LABEL_PIXELS = 200;
const DAY_MS = 86_400_000;
/** The path of each kind of point, from its centre. */
const SHAPES = {
  good: "m-2.5 0a2.5 2.5 0 1 0 5 0a2.5 2.5 0 1 0-5 0",
  bad: "m0-5l5 5l-5 5l-5-5z",
  warn: "m0-5l5 9h-10z",
};

function pointsOf() {
  return report.rows.flatMap(({ kind, from, time, latencyMs, acks, findings }, index) => {
    // Where no ack was due, there is no finding, and nothing to plot.
    if (kind !== "exchange" || from !== "client" || (latencyMs === undefined && findings.length === 0)) return [];
    const outcome = latencyMs === undefined ? "warn" : acks.every(isAccepted) ? "good" : "bad";
    const ms = latencyMs === undefined ? undefined : Math.max(latencyMs, LEAST_MS);
    return { index, time, outcome, ms, x: 0, y: 0 };
  });
}

export class Plot {
  #svg = byId("plot");
  #ring = shape("circle", { class: "ring", r: 0 });
  #selected = -1;
  /** @type {ReturnType<typeof pointsOf>} */
  #points = [];

  /** @param {(index: number) => void} onPick */
  constructor(onPick) {
    new ResizeObserver(() => this.#draw()).observe(byId("latency"));
    this.#svg.addEventListener("click", ({ clientX, clientY }) => {
      const { left, top } = this.#svg.getBoundingClientRect();
      /** @param {{ x: number, y: number }} point */
      const distance = ({ x, y }) => Math.hypot(left + x - clientX, top + y - clientY);
      const nearest = this.#points.reduce((best, point) => distance(point) < distance(best) ? point : best);
      if (distance(nearest) < REACH_PIXELS) onPick(nearest.index);
    });
  }

  /** Plots the rows as they are now. */
  update() {
    this.#points = pointsOf();
    byId("latency").hidden = this.#points.length === 0;
    this.#draw();
  }

  /** Rings the point of this row. @param {number} index */
  select(index) {
    this.#selected = index;
    const point = this.#points.find((it) => it.index === index);
    for (const [name, value] of Object.entries({ cx: point?.x, cy: point?.y, r: point && 9 })) {
      this.#ring.setAttribute(name, String(value ?? 0));
    }
  }

  #draw() {
    if (this.#points.length === 0) return;
    const { width, height } = this.#svg.getBoundingClientRect();
    const [left, right, bottom] = [MARGIN.left, width - MARGIN.right, height - MARGIN.bottom];
    const times = Float64Array.from(this.#points, ({ time }) => time).sort();
    const [start, span] = [times[0], times[times.length - 1] - times[0]];
    const powers = Float64Array.from(this.#points.flatMap(({ ms }) => ms ? Math.log10(ms) : [])).sort();
    const low = Math.floor(powers[0] ?? 0);
    const high = Math.max(Math.ceil(powers.at(-1) ?? 0), low + 1);
    /** @param {number} power */
    const yOf = (power) => bottom - (power - low) / (high - low) * (bottom - MARGIN.top);
    /** @param {number} share */
    const xOf = (share) => left + REACH_PIXELS / 2 + share * (right - left - REACH_PIXELS);
    /** @param {number} y @param {string} label */
    const gridLine = (y, label) => [
      shape("line", { x1: left, x2: right, y1: y, y2: y }),
      shape("text", { x: left - 8, y: y + 4, "text-anchor": "end" }, label),
    ];
    const axes = gridLine(NO_ACK_LANE, "no ack");
    for (let power = low; power <= high; power += Math.ceil((high - low) / 5)) {
      axes.push(...gridLine(yOf(power), power < 3 ? `${10 ** power} ms` : `${10 ** (power - 3)} s`));
    }
    const steps = span > 0 ? Math.max(1, Math.floor(width / LABEL_PIXELS)) : 0;
    for (let step = 0; step <= steps; step++) {
      const share = steps ? step / steps : 0.5;
      const time = start + share * span;
      const label = span > DAY_MS ? dateAndTime(time).slice(5, 16) : clockTime(time).slice(0, span > 20_000 ? 8 : 12);
      const anchor = share === 0 ? "start" : share === 1 ? "end" : "middle";
      axes.push(shape("text", { x: xOf(share), y: height - 10, "text-anchor": anchor }, label));
    }
    for (const point of this.#points) {
      point.x = Math.round(xOf(span ? (point.time - start) / span : 0.5));
      point.y = Math.round(point.ms ? yOf(Math.log10(point.ms)) : NO_ACK_LANE);
    }
    // One path for each outcome, and one point for each pixel.
    const marks = Object.entries(SHAPES).map(([outcome, path]) => {
      const places = new Set(this.#points.filter((it) => it.outcome === outcome).map(({ x, y }) => `M${x} ${y}`));
      return shape("path", { class: outcome, d: [...places].map((place) => place + path).join("") });
    });
    this.#svg.replaceChildren(...axes, ...marks, this.#ring);
    this.select(this.#selected);
  }
}
