import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { get } from "node:http";
import { join } from "node:path";
import { test } from "node:test";

import { open, scratch, start } from "./stage.js";

const VIEW = ["--view", "127.0.0.1:0"];

/** The objects of each cycle of a run, from its trace; and its digest. */
async function reference(t, words) {
  const trace = join(scratch(t), "trace");
  const { digest } = JSON.parse(await start(t, "tileworld", ["run", "--json", "--trace", trace, ...words]).ended);
  return { digest, cycles: [null, ...readFileSync(trace, "utf8").trim().split("\n").map((line) => JSON.parse(line).objects)] };
}

function reaches(page, cycle) {
  return page.locator("#moment").getByText(`Cycle ${cycle}`, { exact: true }).waitFor();
}

/** Waits until the inspector shows every value that the trace has for an object. */
async function shows(page, { id, attributes }) {
  await page.locator("#inspector h2", { hasText: id }).waitFor();
  await page.waitForFunction((wanted) => {
    const rows = [...document.querySelectorAll("#inspector tr")].map((row) => [...row.children].map((cell) => cell.textContent));
    return Object.entries(wanted).every(([name, value]) => rows.some((row) => row[0] === name && row[1] === String(value)));
  }, attributes);
}

test("a live run is stepped, inspected, paced and paused, and ends with its usual digest", async (t) => {
  const settings = ["--cycles", "300", "--set", "model.agents=8"];
  const { digest, cycles } = await reference(t, settings);
  const run = start(t, "tileworld", ["run", "--json", "--federates", "2", "--paused", ...VIEW, ...settings]);
  const page = await open(t, run);
  await reaches(page, 0);
  await page.locator("#hold-up", { hasText: "paused" }).waitFor();
  for (const cycle of [1, 2, 3]) {
    await page.click("#step");
    await reaches(page, cycle);
  }

  const agent = cycles[3].find((object) => object.class === "Agent");
  await page.click(`#objects tr[data-id="${agent.id}"] button`);
  await shows(page, agent);
  assert.match(await page.locator("#inspector tr", { hasText: "Score" }).innerText(), /agents-[01]/);

  // The world of 50 by 50, with a margin of 0.7 around it, is centred in the canvas.
  const other = cycles[3].findLast((object) => object.class === "Agent");
  const { width, height } = await page.locator("#map").boundingBox();
  const [x, y] = [other.attributes.X, other.attributes.Y].map((at) => ((at - 25) * Math.min(width, height)) / 51.4);
  await page.click("#map", { position: { x: width / 2 + x, y: height / 2 + y } });
  await shows(page, other);

  await page.selectOption("#speed", "2");
  await page.getByRole("button", { name: "Resume" }).click();
  await page.locator("#moment", { hasNotText: /Cycle 3$/ }).waitFor();
  await page.getByRole("button", { name: "Pause" }).click();
  await page.locator("#hold-up", { hasText: "paused" }).waitFor();
  await page.selectOption("#speed", "0");
  await page.getByRole("button", { name: "Resume" }).click();
  assert.equal(JSON.parse(await run.ended).digest, digest);
  await page.locator("#notice", { hasText: "ended" }).waitFor();
});

test("a recording is scrubbed to and fro, across its snapshots", async (t) => {
  const file = join(scratch(t), "run.fedrec");
  const { cycles } = await reference(t, ["--cycles", "400", "--record", file]);
  const page = await open(t, start(t, "rti", ["view", file]));
  const { id } = cycles[1].find((object) => object.class === "Agent");
  await page.click(`#objects tr[data-id="${id}"] button`);
  for (const cycle of [390, 7, 200, 201]) {
    await page.fill("#slider", String(cycle));
    await reaches(page, cycle);
    await shows(page, cycles[cycle].find((object) => object.id === id));
    await page.locator("#paging", { hasText: `of ${cycles[cycle].length}` }).waitFor();
  }
  await page.selectOption("#speed", "1000");
  await page.getByRole("button", { name: "Play" }).click();
  await reaches(page, 400);
});

test("a stalled federate is marked and named", async (t) => {
  const page = await open(t, start(t, "faulty", ["run", "--federates", "2", "--set", "model.fault=hang", ...VIEW]));
  const sentence = await page.locator("#hold-up.stalled").innerText();
  const marked = await page.locator("#federates .holder title").allTextContents();
  assert.equal(marked.length, 1);
  assert.match(sentence, new RegExp(`held by ${marked[0]}, which is at time 3`));
});

test("HTML in a name or a value shows as text, behind a token", async (t) => {
  const [hostile, env] = ["<img src=x onerror=document.title=1>", { FEDSTEP_TOKEN: "open-sesame" }];
  const script = join(scratch(t), "cues.jsonl");
  writeFileSync(script, JSON.stringify({ step: 1, class: "Sign", object: hostile, values: { Text: `<b>${hostile}` } }));
  const rti = start(t, "rti", ["serve", "--listen", "127.0.0.1:0", "--web", "127.0.0.1:0"], env);
  const names = ["--rti", await rti.said(/gRPC on (\S+)\n/), "--federation", hostile, "--name", hostile];
  start(t, "rti", ["mock", "tests/tests/fixtures/signs.xml", "--script", script, "--steps", "9999", "--time-step", "1", ...names], env);
  const page = await open(t, rti);
  await page.fill("#token", env.FEDSTEP_TOKEN);
  await page.keyboard.press("Enter");
  await page.click("#objects td button");
  await page.locator("#inspector td", { hasText: `"<b>${hostile}"` }).waitFor();
  for (const part of ["#federation", "#federates", "#shares", "#inspector h2"]) assert.ok((await page.textContent(part)).includes(hostile), part);
  assert.equal(await page.locator("img, b").count(), 0);
  assert.equal(await page.title(), "Fedstep");
});

test("without a token, the data is not served under another site's name", async (t) => {
  const address = await start(t, "tileworld", ["run", "--paused", ...VIEW]).said(/the page is at (http:\S+)\s/);
  const status = (host) => new Promise((done) => get(`${address}page/federations`, { headers: { host } }, (answer) => done(answer.resume().statusCode)));
  assert.deepEqual([await status("localhost:1"), await status("elsewhere.example")], [200, 403]);
});
