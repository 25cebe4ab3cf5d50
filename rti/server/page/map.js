// The map: panning, zooming and picking. It knows nothing of any model but the hints in its layers.

import { byId, byName, html, number, swatch } from "./dom.js";
import { drawShape, layerColour, ownerColours, paint, sizeOf } from "./paint.js";

/** A pointer that moves less than this has clicked, and picks what is at most `REACH_PIXELS` away. */
const CLICK_PIXELS = 4;
const REACH_PIXELS = 14;

const canvas = /** @type {HTMLCanvasElement} */ (document.getElementById("map"));
const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));

/** @type {?import("./api.js").World} */
let world = null;
/** How far it is zoomed in, and which point of the world is in the middle, as a share of its size. */
let view = { zoom: 1, centre: [0.5, 0.5] };
/** @type {?bigint} */
let chosen = null;
let isDue = false;

/** @param {import("./api.js").World} shown */
function camera(shown) {
  const edge = 1.4 * Math.max(...shown.layers.map((layer) => sizeOf(shown, layer)));
  const scale = view.zoom * Math.min(canvas.width / (shown.size[0] + edge), canvas.height / (shown.size[1] + edge));
  const [x, y] = [canvas.width, canvas.height].map((side, axis) => side / 2 - view.centre[axis] * shown.size[axis] * scale);
  return { scale, x, y };
}

function redraw() {
  if (isDue) return;
  isDue = true;
  requestAnimationFrame(() => {
    isDue = false;
    const [density, started] = [devicePixelRatio, performance.now()];
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.round(side * density));
    if (!world || width === 0 || height === 0) return;
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const style = { byOwner: byId("colouring").value === "owner", conflicts: byId("conflicts").checked, chosen, density };
    paint(pen, world, camera(world), style);
    canvas.dataset.paintMs = (performance.now() - started).toFixed(1);
  });
}

function showKey() {
  if (!world) return;
  const colours = ownerColours(world);
  const owners = byName(world.federates.map(([handle, name]) => ({ handle, name })))
    .map(({ handle, name }) => swatch(colours.get(handle) ?? "", name));
  const classes = world.layers.flatMap((layer, place) => {
    const icon = /** @type {HTMLCanvasElement} */ (html("canvas", { width: 28, height: 28 }));
    const small = /** @type {CanvasRenderingContext2D} */ (icon.getContext("2d"));
    small.fillStyle = layer.tinted ? "#5d6877" : layerColour(layer, place);
    drawShape(small, layer.shape, 14, 14, 12, 0);
    return layer.shape === "none" ? [] : [html("span", {}, icon, `${layer.name} ${number(layer.count)}`)];
  });
  byId("map-key").replaceChildren(...(byId("colouring").value === "owner" ? owners : classes));
}

/** The pixel of the canvas under a pointer. @param {MouseEvent} event */
function pixelOf(event) {
  const box = canvas.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top].map((along) => along * devicePixelRatio);
}

/** @param {number[]} pixels */
function pan(pixels) {
  if (!world) return;
  const [{ scale }, { size }] = [camera(world), world];
  view.centre = view.centre.map((at, axis) => Math.min(Math.max(at - pixels[axis] / scale / size[axis], 0), 1));
  redraw();
}

/** Zooms about a pixel, which keeps its place. @param {number} factor */
function zoom(factor, pixel = [canvas.width / 2, canvas.height / 2]) {
  const before = view.zoom;
  view.zoom = Math.min(Math.max(before * factor, 0.5), 4096);
  pan([pixel[0] - canvas.width / 2, pixel[1] - canvas.height / 2].map((off) => off * (1 - view.zoom / before)));
}

/** The id of the object nearest to a pixel; of equally near ones, the topmost. @param {number[]} pixel */
function pick([x, y]) {
  if (!world) return "";
  const seen = camera(world);
  let [best, least] = ["", REACH_PIXELS * devicePixelRatio];
  for (const layer of world.layers.filter((one) => one.shape !== "none")) {
    const radius = (sizeOf(world, layer) * seen.scale) / 2;
    for (let place = 0; place < layer.count; place++) {
      const at = place * layer.stride;
      const [dx, dy] = [seen.x + layer.numbers[at] * seen.scale - x, seen.y + layer.numbers[at + 1] * seen.scale - y];
      const distance = Math.sqrt(dx * dx + dy * dy) - radius;
      if (distance <= least) [best, least] = [layer.ids[place].toString(16), distance];
    }
  }
  return best;
}

/** @param {(id: string) => void} inspect called with the id that a click has picked, or with "" */
export function setUpMap(inspect) {
  /** @type {?{last: number[], travel: number}} */
  let drag = null;
  canvas.addEventListener("pointerdown", (event) => {
    drag = { last: pixelOf(event), travel: 0 };
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!drag) return;
    const [now, { last }] = [pixelOf(event), drag];
    drag = { last: now, travel: drag.travel + Math.hypot(now[0] - last[0], now[1] - last[1]) };
    pan([now[0] - last[0], now[1] - last[1]]);
  });
  canvas.addEventListener("pointerup", (event) => {
    if (drag && drag.travel < CLICK_PIXELS * devicePixelRatio) inspect(pick(pixelOf(event)));
    drag = null;
  });
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    zoom(Math.exp(-event.deltaY * (event.deltaMode === 0 ? 0.002 : 0.06)), pixelOf(event));
  }, { passive: false });
  byId("zoom-in").onclick = () => zoom(2);
  byId("zoom-out").onclick = () => zoom(0.5);
  byId("fit").onclick = () => {
    view = { zoom: 1, centre: [0.5, 0.5] };
    redraw();
  };
  byId("conflicts").onchange = byId("colouring").onchange = () => showWorld(world);
  new ResizeObserver(redraw).observe(canvas);
}

/** @param {?import("./api.js").World} next */
export function showWorld(next) {
  world = next;
  showKey();
  redraw();
}

/** @param {string} id in hexadecimal, or "" for none */
export function markObject(id) {
  chosen = id ? BigInt(`0x${id}`) : null;
  redraw();
}
