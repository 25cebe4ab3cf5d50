// Starts the commands and the browser for one test, and ends them after it.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { chromium } from "playwright-core";

const QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"];

export function scratch(test) {
  const folder = mkdtempSync(join(tmpdir(), "fedstep-"));
  test.after(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** Gives `said(pattern)`, which waits for output, and `ended`, which gives all standard output. */
export function start(test, name, words, env = {}) {
  const cwd = new URL("../..", import.meta.url);
  const child = spawn(process.env.SUBJECT_PATH, words, { cwd, env: { ...process.env, SUBJECT: name, ...env } });
  test.after(() => child.kill("SIGKILL"));
  let [all, printed] = ["", ""];
  child.stdout.on("data", (text) => (printed += text));
  for (const pipe of [child.stdout, child.stderr]) pipe.on("data", (text) => child.emit("said", (all += text)));
  const ended = once(child, "close").then(() => printed);
  const said = async (pattern) => {
    while (!pattern.test(all)) {
      const isOver = await Promise.race([once(child, "said").then(() => false), ended.then(() => true)]);
      if (isOver && !pattern.test(all)) throw new Error(`${name} ended without ${pattern}:\n${all}`);
    }
    return all.match(pattern)[1];
  };
  return { said, ended };
}

/** Opens the page of a command. An error in the page fails the test. */
export async function open(test, command) {
  const executablePath = process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
  const browser = await chromium.launch({ executablePath, args: QUIET });
  test.after(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1366, height: 768 } });
  page.setDefaultTimeout(90000);
  page.on("pageerror", (error) => {
    throw error;
  });
  await page.goto(await command.said(/the page is at (http:\S+)\s/));
  return page;
}
