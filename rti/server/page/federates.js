// The federates on a time axis, who holds them, and where their wall time goes.

import { ALARM, PALETTE, byId, byName, number, svg, swatch, ticks } from "./dom.js";

/** In a healthy run someone is always waiting, but not for this long. */
const STALL_SECONDS = 1;
const ROW = 19;
const NAMES = 124;
const LOOKAHEAD = "#b9d9ee";
/** @type {["computing" | "communicating" | "waiting", string][]} */
const PARTS = [["computing", PALETTE[0]], ["communicating", PALETTE[1]], ["waiting", "#cfd5dd"]];

byId("time-key").append(swatch(PALETTE[0], "time"), swatch(LOOKAHEAD, "lookahead"), "○ asked for", swatch(ALARM, "holds the rest"));
byId("share-key").append(...PARTS.map(([name, colour]) => swatch(colour, name)));

/** @param {string} name @param {number} y @param {string} kind */
function label(name, y, kind = "") {
  const letters = [...name];
  const shown = letters.length > 16 ? `${letters.slice(0, 15).join("")}…` : name;
  return svg("text", { x: 0, y: y + 4, class: kind }, shown, svg("title", {}, name));
}

/** @param {import("./api.js").Pulse} pulse @param {boolean} isPaused */
export function showFederates({ status: { federates, hold_up: holdUp } }, isPaused) {
  const [panel, sentence] = [byId("federates"), byId("hold-up")];
  const width = panel.clientWidth;
  const times = federates.map((one) => one.time);
  const [low, latest] = [Math.min(...times), Math.max(...times)];
  // A request for the end of time, or a huge lookahead, must not squeeze everyone into one point.
  const reach = Math.max(...federates.map((one) => Math.max(one.requested ?? 0, one.time + (one.lookahead ?? 0))));
  const least = Math.min(...federates.map((one) => one.lookahead || Infinity));
  const span = Math.min(reach - low, 4 * Math.max(latest - low, least === Infinity ? 1 : least)) || 1;
  const x = (/** @type {number} */ time) => NAMES + 24 + Math.min((time - low) / span, 1.04) * (width - NAMES - 64);
  const bottom = ROW * federates.length;
  const isWhole = times.every(Number.isInteger) && span >= 1;
  const axis = federates.length === 0 ? [] : ticks(low, low + span, width / 150, isWhole ? 1 : 0).flatMap((time) => [
    svg("line", { x1: x(time), x2: x(time), y1: 0, y2: bottom, stroke: "#e4e8ed" }),
    svg("text", { x: x(time), y: bottom + 13, "text-anchor": "middle", class: "tick" }, number(time)),
  ]);
  const rows = byName(federates).map((one, place) => {
    const y = ROW * (place + 0.5);
    const holds = holdUp?.holders.includes(one.name) ?? false;
    const colour = holds ? ALARM : PALETTE[0];
    const [from, to] = [x(one.time), x(one.requested ?? one.time)];
    return svg("g", {},
      svg("title", {}, `${one.name} is at ${number(one.time)}${one.waiting_for ? `, and waits ${one.waiting_for}` : ""}`),
      label(one.name, y, holds ? "holder" : ""),
      svg("rect", { x: from, y: y - 4, width: x(one.time + (one.lookahead ?? 0)) - from, height: 8, fill: holds ? "#f6c9b4" : LOOKAHEAD }),
      svg("line", { x1: from, x2: to, y1: y, y2: y, stroke: colour, "stroke-dasharray": "2 3" }),
      svg("circle", { cx: to, cy: y, r: 4.5, fill: "#fff", stroke: colour }),
      svg("circle", { cx: from, cy: y, r: 5, fill: colour }));
  });
  panel.replaceChildren(svg("svg", { width, height: bottom + 18 }, ...axis, ...rows));

  const isStalled = holdUp !== null && holdUp.holders.length > 0 && holdUp.seconds >= STALL_SECONDS;
  sentence.className = isStalled ? "stalled" : "";
  sentence.textContent = isPaused && !holdUp?.holders.length ? "The federation is paused."
    : holdUp ? `${isStalled ? "Time stands still" : "Just now"}: ${holdUp.sentence}.`
    : federates.length > 0 ? "No federate waits for another." : "No federate is joined.";
}

/** @param {import("./api.js").Pulse} pulse */
export function showShares({ shares }) {
  const panel = byId("shares");
  const width = panel.clientWidth;
  const rows = byName(shares).flatMap((share, place) => {
    const y = ROW * (place + 0.5);
    const total = share.computing + share.communicating + share.waiting || 1;
    let left = NAMES;
    const bars = PARTS.flatMap(([part, fill]) => {
      const [x, length] = [left, (share[part] / total) * (width - NAMES)];
      const percent = `${Math.round((100 * share[part]) / total)}%`;
      const text = svg("text", { x: x + length / 2, y: y + 4, "text-anchor": "middle", class: "tick" }, percent);
      text.style.fill = part === "computing" ? "#fff" : "#1d2530";
      left += length;
      const tip = svg("title", {}, `${part}: ${share[part].toFixed(2)} s, ${percent}`);
      return [svg("rect", { x, y: y - 7.5, width: length, height: 15, fill }, tip), ...(length > 32 ? [text] : [])];
    });
    return [label(share.is_reported ? share.name : `${share.name} *`, y), ...bars];
  });
  panel.replaceChildren(svg("svg", { width, height: ROW * shares.length }, ...rows));
  byId("share-note").hidden = shares.every((share) => share.is_reported);
}
