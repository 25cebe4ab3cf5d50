// Building elements. Text only ever enters the page as a text node, so it stays text.

const SVG = "http://www.w3.org/2000/svg";

/** Colours that people with any common kind of colour vision can tell apart (Okabe and Ito). */
export const PALETTE = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#8a6fd1", "#7a7a2a"];
export const ALARM = "#c43d00";

/** @typedef {Record<string, string | number>} Attributes */

/** @template {Element} E @param {E} element @param {Attributes} attributes @param {(Node | string)[]} children */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** @param {string} tag @param {Attributes} attributes @param {...(Node | string)} children */
export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/** @param {string} tag @param {Attributes} attributes @param {...(Node | string)} children */
export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS(SVG, tag), attributes, children);
}

/** An element of the page, typed so that it serves for any of them. @param {string} id */
export function byId(id) {
  return /** @type {HTMLInputElement} */ (document.getElementById(id));
}

/** @param {string} colour @param {string} name */
export function swatch(colour, name) {
  const patch = html("i");
  patch.style.background = colour;
  return html("span", {}, patch, name);
}

/**
 * Gives a drop-down its options as values and labels. One that is open is left alone.
 * @param {HTMLInputElement} select @param {[string, string][]} options @param {string} chosen
 */
export function offer(select, options, chosen) {
  const key = JSON.stringify([options, chosen]);
  if (select.dataset.key === key || (select.children.length > 0 && select.matches(":focus:hover"))) return;
  select.dataset.key = key;
  select.replaceChildren(...options.map(([value, label]) => html("option", { value }, label)));
  select.value = chosen;
}

/** @param {number} value */
export function number(value) {
  return Math.abs(value) >= 1e15 ? value.toExponential(2) : value.toLocaleString("en", { maximumFractionDigits: 4 });
}

/** @param {number} value */
export function brief(value) {
  return value.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });
}

/** Round values from `low` to `high`, about `count` of them. @param {number} low @param {number} high @param {number} count @param {number} least the smallest step */
export function ticks(low, high, count, least = 0) {
  const rough = Math.max((high - low) / count, least);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.ceil(low / step);
  const length = Math.min(Math.floor(high / step + 1e-9) - first + 1, 4 * count);
  return Array.from({ length }, (_, place) => (first + place) * step + 0);
}

/** Sorts so that `agents-2` comes before `agents-10`. @template {{name: string}} T @param {T[]} all */
export function byName(all) {
  return all.toSorted((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
}
