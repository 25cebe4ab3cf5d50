// What the RTI tells the page, and how the page asks.

/**
 * @typedef {{name: string, time: number, lookahead: ?number, requested: ?number, waiting_for: ?string}} Federate
 * @typedef {{sentence: string, holders: string[], seconds: number}} HoldUp
 * @typedef {{name: string, computing: number, communicating: number, waiting: number, is_reported: boolean}} Share
 * @typedef {{wall_s: number, bytes: number, reflections: number, conflicts: number, rollbacks: number}} Beat
 * @typedef {{beat: Beat, status: {federates: Federate[], hold_up: ?HoldUp}, shares: Share[]}} Pulse
 * @typedef {{version: number, time: ?number, cycle: ?number, has_map: boolean}} Moment
 * @typedef {Moment & {pulse: Pulse, history: Beat[], pace?: {paused: boolean, rate: number}, frames?: number,
 *   wall_s?: number, warning?: ?string}} Overview
 * @typedef {{name: string, value: ?string, owner: ?string}} Attribute
 * @typedef {{id: string, title: string, class: string, conflict: boolean, attributes: Attribute[]}} Thing
 * @typedef {Moment & {classes: [string, number][], matches: number, objects: Thing[], chosen: ?Thing}} Listing
 * @typedef {{name: string, count: number, stride: number, shape: ?string, colour: ?number, size: ?number,
 *   tinted: boolean, pointed: boolean, labels: ?string[], ids: BigUint64Array, numbers: Float32Array}} Layer
 * @typedef {Moment & {size: [number, number], layers: Layer[], federates: [number, string][]}} World
 * @typedef {Record<string, string | number>} Query
 */

const PATIENCE_MS = 30000;

/** The RTI answered, but with a refusal. */
export class Refusal extends Error {
  /** @param {number} status @param {string} text */
  constructor(status, text) {
    super(text);
    this.status = status;
  }
}

/** @param {string} token */
export function useToken(token) {
  sessionStorage.setItem("token", token.trim());
}

/** @param {string} route @param {Query} query @param {object} [body] */
export async function request(route, query, body) {
  const token = sessionStorage.getItem("token")?.replace(/[^!-~]/g, "");
  const pairs = Object.entries(query).map(([key, value]) => [key, String(value)]);
  const response = await fetch(`page/${route}?${new URLSearchParams(pairs)}`, {
    method: body ? "POST" : "GET",
    body: body && JSON.stringify(body),
    headers: { "Content-Type": "application/json", ...(token ? { Authorization: `Bearer ${token}` } : {}) },
    signal: AbortSignal.timeout(PATIENCE_MS),
  });
  if (!response.ok) throw new Refusal(response.status, await response.text());
  return response;
}

/** `null` if the RTI has nothing newer than the version `place.known`. @param {Query} place @returns {Promise<?World>} */
export async function fetchWorld(place) {
  const bytes = await (await request("map", place)).arrayBuffer();
  if (bytes.byteLength === 0) return null;
  const length = new DataView(bytes).getUint32(0, true);
  /** @type {World} */
  const world = JSON.parse(new TextDecoder().decode(new Uint8Array(bytes, 4, length)));
  let offset = 4 + length;
  for (const layer of world.layers) {
    layer.ids = new BigUint64Array(bytes, offset, layer.count);
    layer.numbers = new Float32Array(bytes, offset + layer.ids.byteLength, layer.count * layer.stride);
    offset += layer.ids.byteLength + layer.numbers.byteLength;
  }
  return world;
}
