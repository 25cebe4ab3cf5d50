// Painting a world onto a canvas: shapes when few objects are in view, and pixels when many are.

import { ALARM, PALETTE } from "./dom.js";

/**
 * @typedef {import("./api.js").World} World
 * @typedef {import("./api.js").Layer} Layer
 * @typedef {{scale: number, x: number, y: number}} Camera pixels per unit, and the pixel of the origin
 * @typedef {{byOwner: boolean, conflicts: boolean, chosen: ?bigint, density: number}} Style
 * @typedef {CanvasRenderingContext2D} Pen
 */

/** With more objects in view than this, each is a block of pixels. */
const MAX_SHAPES = 12000;
const MAX_CONFLICT_MARKS = 4000;
const UNOWNED = "#9aa3af";

/** The colour of each federate, by handle. It goes by name, so it is the same in every run. @param {World} world */
export function ownerColours(world) {
  const sorted = world.federates.toSorted((a, b) => a[1].localeCompare(b[1], "en", { numeric: true }));
  return new Map(sorted.map(([handle, name], place) => {
    const colour = name.startsWith("environment-") && place === sorted.length - 1 ? "#c3c9d2" : PALETTE[place % PALETTE.length];
    return [handle, colour];
  }));
}

/** @param {Layer} layer @param {number} place */
export function layerColour(layer, place) {
  return layer.colour === null ? PALETTE[place % PALETTE.length] : `#${(layer.colour & 0xffffff).toString(16).padStart(6, "0")}`;
}

/** @param {World} world @param {Layer} layer */
export function sizeOf(world, layer) {
  return layer.size ?? Math.max(...world.size) / 80;
}

/** @param {Pen} pen @param {?string} shape @param {number} x @param {number} y @param {number} r @param {number} angle */
export function drawShape(pen, shape, x, y, r, angle) {
  pen.beginPath();
  if (shape === "square") pen.rect(x - r, y - r, 2 * r, 2 * r);
  else if (shape === "ring") {
    pen.arc(x, y, r, 0, 2 * Math.PI);
    pen.arc(x, y, r * 0.55, 0, 2 * Math.PI, true);
  } else if (shape === "diamond" || shape === "triangle") {
    const corners = shape === "diamond" ? [0, 0.5, 1, 1.5] : [0, 0.8, 1.2];
    for (const turn of corners) pen.lineTo(x + r * Math.cos(angle + turn * Math.PI), y + r * Math.sin(angle + turn * Math.PI));
  } else if (shape !== "none") pen.arc(x, y, r, 0, 2 * Math.PI);
  pen.fill();
}

/**
 * An arrow. One with a `gap` links two objects: it stops that far short of its end, and bends if it
 * leads to the left, so that a way back does not hide behind the way there.
 * @param {Pen} pen @param {number[]} from @param {number[]} by @param {number} gap @param {number} density
 */
function drawArrow(pen, [x, y], [dx, dy], gap, density) {
  if (Math.hypot(dx, dy) <= gap + 4 * density) return;
  const bend = gap > 0 && dx < 0 ? 0.16 : 0;
  const [midX, midY] = [x + dx / 2 + dy * bend, y + dy / 2 - dx * bend];
  const angle = Math.atan2(y + dy - midY, x + dx - midX);
  const [tipX, tipY] = [x + dx - gap * Math.cos(angle), y + dy - gap * Math.sin(angle)];
  pen.beginPath();
  pen.moveTo(x, y);
  pen.quadraticCurveTo(midX, midY, tipX, tipY);
  pen.stroke();
  drawShape(pen, "triangle", tipX, tipY, 5 * density, angle);
}

/** Calls `each` with the place and the pixel of every object in view. @param {Pen} pen @param {Layer} layer @param {Camera} camera @param {number} margin @param {(place: number, x: number, y: number) => void} each */
function inView(pen, { numbers, count, stride }, camera, margin, each) {
  const [right, bottom] = [pen.canvas.width + margin, pen.canvas.height + margin];
  for (let place = 0; place < count; place++) {
    const x = camera.x + numbers[place * stride] * camera.scale;
    const y = camera.y + numbers[place * stride + 1] * camera.scale;
    if (x > -margin && x < right && y > -margin && y < bottom) each(place, x, y);
  }
}

/** @param {World} world @param {Style} style @returns {((place: number) => string)[]} */
function colourings(world, style) {
  const owners = ownerColours(world);
  return world.layers.map((layer, index) => {
    const { numbers, stride } = layer;
    const plain = layerColour(layer, index);
    if (style.byOwner) return (place) => owners.get(numbers[place * stride + 2]) ?? UNOWNED;
    if (layer.tinted) return (place) => PALETTE[Math.abs(Math.round(numbers[place * stride + 4])) % PALETTE.length] ?? plain;
    return () => plain;
  });
}

/** @param {Pen} pen @param {World} world @param {Camera} camera @param {Style} style */
function paintPixels(pen, world, camera, style) {
  const { width, height } = pen.canvas;
  const image = pen.createImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  const colours = colourings(world, style);
  let [lastColour, pixel] = ["", 0];
  world.layers.forEach((layer, index) => {
    if (layer.shape === "none") return;
    const side = Math.min(Math.max(1, Math.round(sizeOf(world, layer) * camera.scale)), 12);
    inView(pen, layer, camera, side, (place, x, y) => {
      const colour = colours[index](place);
      if (colour !== lastColour) {
        const rgb = parseInt(colour.slice(1), 16);
        [lastColour, pixel] = [colour, (0xff000000 | ((rgb & 0xff) << 16) | (rgb & 0xff00) | (rgb >> 16)) >>> 0];
      }
      const [left, top] = [Math.floor(x - side / 2), Math.floor(y - side / 2)];
      for (let row = Math.max(top, 0); row < top + side && row < height; row++) {
        for (let column = Math.max(left, 0); column < left + side && column < width; column++) pixels[row * width + column] = pixel;
      }
    });
  });
  pen.putImageData(image, 0, 0);
}

/** @param {Pen} pen @param {World} world @param {Camera} camera @param {Style} style */
function paintShapes(pen, world, camera, style) {
  const colours = colourings(world, style);
  pen.lineWidth = 1.2 * style.density;
  world.layers.forEach((layer, index) => {
    const radius = Math.max((sizeOf(world, layer) * camera.scale) / 2, 1.5 * style.density);
    const hasArrows = layer.pointed && layer.shape !== "triangle";
    inView(pen, layer, camera, hasArrows ? pen.canvas.width : radius, (place, x, y) => {
      const at = place * layer.stride;
      const way = layer.pointed ? [layer.numbers[at + 5] * camera.scale, layer.numbers[at + 6] * camera.scale] : [0, -1];
      pen.fillStyle = pen.strokeStyle = colours[index](place);
      if (hasArrows) drawArrow(pen, [x, y], way, layer.shape === "none" ? radius + 5 * style.density : 0, style.density);
      drawShape(pen, layer.shape, x, y, radius, layer.shape === "triangle" ? Math.atan2(way[1], way[0]) : 0);
    });
  });
}

/** Labels, conflicts and the chosen object. @param {Pen} pen @param {World} world @param {Camera} camera @param {Style} style */
function annotate(pen, world, camera, { conflicts, chosen, density }) {
  let marks = 0;
  const letter = Math.min(12 * density, Math.max(8 * density, pen.canvas.width / 50));
  pen.font = `${letter}px Inter, system-ui, sans-serif`;
  pen.textAlign = "center";
  pen.fillStyle = "#1d2530";
  for (const layer of world.layers) {
    const radius = (sizeOf(world, layer) * camera.scale) / 2;
    const chosenPlace = chosen === null ? -1 : layer.ids.indexOf(chosen);
    inView(pen, layer, camera, radius, (place, x, y) => {
      if (layer.labels && radius > 4 * density) pen.fillText(layer.labels[place], x, y + radius + 1.25 * letter);
      const isContested = conflicts && layer.numbers[place * layer.stride + 3] > 0 && marks++ < MAX_CONFLICT_MARKS;
      if (!isContested && place !== chosenPlace) return;
      pen.strokeStyle = place === chosenPlace ? "#1d2530" : ALARM;
      pen.lineWidth = (radius < 2 && place !== chosenPlace ? 1 : 2) * density;
      pen.beginPath();
      pen.arc(x, y, radius * 1.3 + (place === chosenPlace ? 4 : 1.5) * density, 0, 2 * Math.PI);
      pen.stroke();
    });
  }
}

/** @param {Pen} pen @param {World} world @param {Camera} camera @param {Style} style */
export function paint(pen, world, camera, style) {
  let visible = 0;
  for (const layer of world.layers) inView(pen, layer, camera, 0, () => visible++);
  pen.clearRect(0, 0, pen.canvas.width, pen.canvas.height);
  (visible > MAX_SHAPES ? paintPixels : paintShapes)(pen, world, camera, style);
  annotate(pen, world, camera, style);
  const edge = Math.max(...world.layers.map((layer) => sizeOf(world, layer))) * camera.scale * 0.6;
  pen.strokeStyle = "#c3c9d2";
  pen.lineWidth = style.density;
  pen.strokeRect(camera.x - edge, camera.y - edge, world.size[0] * camera.scale + 2 * edge, world.size[1] * camera.scale + 2 * edge);
}
