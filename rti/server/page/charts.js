// Traffic and conflicts over wall time.

import { ALARM, PALETTE, brief, byId, html, svg, ticks } from "./dom.js";

/** @typedef {import("./api.js").Beat} Beat */

/** @type {[keyof Beat, string, string][]} */
const CHARTS = [
  ["bytes", "Bytes to the RTI / s", PALETTE[0]],
  ["reflections", "Reflections / s", PALETTE[2]],
  ["conflicts", "Conflicts / s", ALARM],
  ["rollbacks", "Rollbacks / s", PALETTE[3]],
];
const HEIGHT = 120;
const MARGIN = { left: 36, right: 8, top: 22, bottom: 18 };
/** Rates are taken over this share of the run, which evens out single cycles. */
const WINDOW = 1 / 50;

/** @param {Beat[]} beats @param {keyof Beat} key @param {number} end */
function rates(beats, key, end) {
  const points = [];
  let last = beats[0];
  for (const beat of beats) {
    const seconds = beat.wall_s - last.wall_s;
    if (seconds < end * WINDOW) continue;
    const rate = Math.max(0, beat[key] - last[key]) / seconds;
    // Nothing was recorded for a long stretch, so the rate is known only as its mean.
    if (seconds > 8 * end * WINDOW) points.push([last.wall_s, rate]);
    points.push([beat.wall_s, rate]);
    last = beat;
  }
  return points;
}

/** @param {Beat[]} beats @param {number | undefined} cursor the wall time to mark */
export function showCharts(beats, cursor) {
  const end = beats.at(-1)?.wall_s || 1;
  const charts = CHARTS.filter(([key]) => key !== "rollbacks" || beats.at(-1)?.rollbacks);
  const panel = byId("charts");
  if (panel.children.length !== charts.length) panel.replaceChildren(...charts.map(() => html("div")));
  charts.forEach(([key, title, colour], place) => {
    const cell = panel.children[place];
    const [width, points] = [cell.clientWidth, rates(beats, key, end)];
    const top = Math.max(1, ...points.map((point) => point[1])) * 1.05;
    const x = (/** @type {number} */ time) => MARGIN.left + (time / end) * (width - MARGIN.left - MARGIN.right);
    const y = (/** @type {number} */ rate) => HEIGHT - MARGIN.bottom - (rate / top) * (HEIGHT - MARGIN.top - MARGIN.bottom);
    const marks = cursor === undefined ? [] : [svg("line", { x1: x(cursor), x2: x(cursor), y1: y(0), y2: y(top), stroke: "#1d2530" })];
    cell.replaceChildren(svg("svg", { width, height: HEIGHT, role: "img", "aria-label": title },
      svg("text", { x: 0, y: 12 }, title),
      ...ticks(0, top, 3).flatMap((rate) => [
        svg("line", { x1: x(0), x2: x(end), y1: y(rate), y2: y(rate), stroke: "#e4e8ed" }),
        svg("text", { x: x(0) - 4, y: y(rate) + 4, "text-anchor": "end", class: "tick" }, brief(rate)),
      ]),
      ...ticks(0, end * 0.95, 3).map((time) =>
        svg("text", { x: x(time), y: HEIGHT - 3, "text-anchor": "middle", class: "tick" }, `${brief(time)} s`)),
      svg("polyline", { points: points.map(([time, rate]) => `${x(time)},${y(rate)}`).join(" "), fill: "none", stroke: colour, "stroke-width": 1.6, "stroke-linejoin": "round" }),
      ...marks));
  });
}
