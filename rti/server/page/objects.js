// The list of objects, and the one that is being inspected.

import { byId, html, number, offer } from "./dom.js";

const PAGE = 12;

/** What the page asks the RTI for. */
export const selection = { class: "", search: "", skip: 0, id: "" };

/** @param {(id: string) => void} inspect @param {() => void} changed */
export function setUpObjects(inspect, changed) {
  const change = (/** @type {Partial<typeof selection>} */ wanted) => {
    Object.assign(selection, { skip: 0 }, wanted);
    changed();
  };
  byId("class").onchange = () => change({ class: byId("class").value });
  byId("search").oninput = () => change({ search: byId("search").value.trim() });
  byId("close").onclick = () => inspect("");
  byId("earlier").onclick = () => change({ skip: Math.max(selection.skip - PAGE, 0) });
  byId("later").onclick = () => change({ skip: selection.skip + PAGE });
  // The rows are replaced many times a second, so a press counts, as well as a click from the keyboard.
  for (const kind of ["pointerdown", "click"]) {
    byId("objects").addEventListener(kind, ({ target }) => {
      const id = target instanceof Element && target.closest("tr")?.dataset.id;
      if (id) inspect(id);
    });
  }
}

/** @param {string[]} heads @param {HTMLElement[]} rows */
function table(heads, rows) {
  return html("table", {}, html("tr", {}, ...heads.map((head) => html("th", {}, head))), ...rows);
}

/** Replaces a panel's content only if it differs, so that text can be selected. @param {HTMLElement} panel @param {HTMLElement[]} parts */
function update(panel, ...parts) {
  const isSame = parts.length === panel.children.length && parts.every((part, place) => part.isEqualNode(panel.children[place]));
  if (!isSame) panel.replaceChildren(...parts);
}

/** @param {import("./api.js").Listing} listing */
export function showObjects({ classes, matches, objects, chosen }) {
  const names = classes.map(([name]) => /** @type {[string, string]} */ ([name, name]));
  offer(byId("class"), [["", "All classes"], ...names], selection.class);
  byId("paging").textContent = objects.length > 0 ? `${selection.skip + 1}–${selection.skip + objects.length} of ${number(matches)}` : "none";
  byId("earlier").disabled = selection.skip === 0;
  byId("later").disabled = selection.skip + PAGE >= matches;
  update(byId("objects"), table(["Object", "Class", "Values"], objects.map((thing) => {
    const values = thing.attributes.filter((one) => one.value !== null).map((one) => `${one.name} ${one.value}`);
    return html("tr", { "data-id": thing.id, class: thing.id === selection.id ? "chosen" : "" },
      html("td", {}, html("button", { type: "button" }, thing.title)), html("td", {}, thing.class), html("td", {}, values.join(", ")));
  })));

  const panel = byId("inspected");
  byId("inspector").hidden = !selection.id;
  if (!chosen) {
    update(panel, html("h2", {}, selection.id), html("p", { class: "quiet" }, "This object does not exist at this time."));
    return;
  }
  const isStandard = (/** @type {{name: string}} */ { name }) => Number(name.startsWith("HLA"));
  const rows = chosen.attributes.toSorted((a, b) => isStandard(a) - isStandard(b)).map(({ name, value, owner }) =>
    html("tr", {}, html("td", {}, name), html("td", {}, value ?? "–"), html("td", {}, owner ?? "nobody")));
  const title = html("h2", {}, `${chosen.class} ${chosen.title}`);
  update(panel, html("div", { class: "head" }, title, html("span", { class: "quiet" }, chosen.conflict ? "in a conflict" : "")),
    table(["Attribute", "Value", "Owner"], rows));
}
