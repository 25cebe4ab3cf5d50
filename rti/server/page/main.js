// Keeps the page up to date, and passes on what its controls ask for.
//
// There is one round of requests at a time, so a slow browser or a large world only means fewer.

import { Refusal, fetchWorld, request, useToken } from "./api.js";
import { showCharts } from "./charts.js";
import { byId, number, offer } from "./dom.js";
import { showFederates, showShares } from "./federates.js";
import { markObject, setUpMap, showWorld } from "./map.js";
import { selection, setUpObjects, showObjects } from "./objects.js";

const ROUND_MS = 50;
const RETRY_MS = 1000;
/** The panels of text change no faster than they can be read. */
const PANEL_MS = 400;
const SPEEDS = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 10000, 100000, 1000000];

const place = { federation: "", frame: 0 };
/** How a recording is played: its frames a second, and the frame and the wall time that it started at. */
const player = { isPlaying: false, rate: 10, frame: 0, since: 0 };
/** @type {?import("./api.js").Overview} */
let overview = null;
/** What the map and the objects were last fetched for, and when the panels were last drawn. */
const shown = { map: "", objects: "", panelsAt: -Infinity };

/** @param {string} text */
function notify(text) {
  Object.assign(byId("notice"), { hidden: !text, textContent: text });
}

function hurry() {
  shown.panelsAt = -Infinity;
}

/** @param {string} id */
function inspect(id) {
  selection.id = id;
  markObject(id);
  hurry();
}

/** @param {{paused?: boolean, rate?: number, step?: boolean}} order */
function steer(order) {
  hurry();
  if (!overview?.frames) {
    request("steer", place, order).catch((error) => notify(`That did not get through: ${error.message}`));
    return;
  }
  const last = overview.frames - 1;
  if (order.step) place.frame = Math.min(place.frame + 1, last);
  if (order.paused === false && place.frame === last) place.frame = 0;
  const isPlaying = !order.step && (order.paused === undefined ? player.isPlaying : !order.paused);
  Object.assign(player, { isPlaying, rate: order.rate ?? player.rate, frame: place.frame, since: performance.now() });
}

/** @param {import("./api.js").Overview} now */
function showControls({ time, cycle, frames, pace }) {
  const { paused, rate } = pace ?? { paused: !player.isPlaying, rate: player.rate };
  byId("moment").textContent = cycle !== null ? `Cycle ${number(cycle)}` : time !== null ? `Time ${number(time)}` : "";
  byId("time").textContent = cycle !== null && time !== null ? `logical time ${number(time)}` : "";
  byId("pause").textContent = !paused ? "Pause" : frames ? "Play" : "Resume";
  byId("pause").onclick = () => steer({ paused: !paused });
  const unit = frames ? "frames/s" : cycle !== null ? "cycles/s" : "per s";
  const rates = [...new Set([...SPEEDS, rate])].filter((one) => one > 0).sort((a, b) => a - b);
  const options = rates.map((one) => /** @type {[string, string]} */ ([String(one), `${number(one)} ${unit}`]));
  offer(byId("speed"), frames ? options : [...options, ["0", "no limit"]], String(rate));
  Object.assign(byId("slider"), { hidden: !frames, max: (frames ?? 1) - 1, value: place.frame });
}

async function chooseFederation() {
  /** @type {string[]} */
  const names = await (await request("federations", {})).json();
  if (!names.includes(place.federation) && names.length > 0) {
    place.federation = names[0];
    Object.assign(shown, { map: "", objects: "" });
  }
  offer(byId("federation"), names.map((name) => [name, name]), place.federation);
  byId("federation").hidden = names.length === 0;
  if (names.length === 0) throw new Refusal(404, overview ? "the federation has ended" : "this RTI has no federation yet");
}

async function round() {
  const panelsAreDue = performance.now() - shown.panelsAt > PANEL_MS;
  if (panelsAreDue) {
    shown.panelsAt = performance.now();
    await chooseFederation();
  }
  if (player.isPlaying && overview?.frames) {
    place.frame = Math.min(player.frame + Math.floor(((performance.now() - player.since) / 1000) * player.rate), overview.frames - 1);
    player.isPlaying = place.frame < overview.frames - 1;
  }
  const asked = { ...place };
  const now = /** @type {import("./api.js").Overview} */ (await (await request("overview", asked)).json());
  overview = now;
  byId("panels").hidden = byId("controls").hidden = false;
  byId("login").hidden = true;
  byId("map-panel").hidden = !now.has_map;
  showControls(now);
  if (panelsAreDue) {
    showFederates(now.pulse, now.pace?.paused ?? false);
    showShares(now.pulse);
    showCharts(now.frames ? now.history : [...now.history, now.pulse.beat], now.wall_s);
  }
  const key = (/** @type {number} */ version) => JSON.stringify([asked.federation, version]);
  const wanted = JSON.stringify(selection);
  if (panelsAreDue && shown.objects !== key(now.version) + wanted) {
    const listing = await (await request("objects", { ...asked, ...selection })).json();
    shown.objects = key(listing.version) + wanted;
    showObjects(listing);
  }
  if (now.has_map && shown.map !== key(now.version)) {
    const world = await fetchWorld({ ...asked, known: JSON.parse(shown.map || "[]")[1] ?? "" });
    if (world) {
      shown.map = key(world.version);
      showWorld(world);
    }
  }
  notify(now.warning ?? "");
}

/** @param {unknown} error */
function explain(error) {
  const isRefusal = error instanceof Refusal;
  byId("login").hidden = !isRefusal || error.status !== 401;
  byId("controls").hidden = true;
  if (!byId("login").hidden) notify("");
  else if (isRefusal) notify(`Nothing new to show: ${error.message}.`);
  else notify("The RTI does not answer; the run may have ended. This is the last that it showed.");
}

async function keepUp() {
  for (;;) {
    let pause = ROUND_MS;
    try {
      if (!document.hidden) await round();
    } catch (error) {
      explain(error);
      pause = RETRY_MS;
    }
    await new Promise((resume) => setTimeout(resume, pause));
  }
}

setUpMap(inspect);
setUpObjects(inspect, hurry);
byId("step").onclick = () => steer({ step: true });
byId("speed").onchange = () => steer({ rate: Number(byId("speed").value) });
byId("slider").oninput = () => {
  place.frame = Number(byId("slider").value);
  steer({ paused: true });
};
byId("federation").onchange = () => {
  place.federation = byId("federation").value;
  shown.map = "";
  inspect("");
};
byId("login").onsubmit = (event) => {
  event.preventDefault();
  useToken(byId("token").value);
};
keepUp();
