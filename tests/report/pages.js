// Makes pages with the binary that DEPQ_CHECK names, and opens them in the Chromium that CHROMIUM names.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const folder = mkdtempSync(join(tmpdir(), "depq-check-page-"));
const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM,
  args: ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"],
});

export async function close() {
  await browser.close();
  rmSync(folder, { recursive: true });
}

/**
 * Runs a command with `--html` and opens its page. `problems` collects errors, dialogs and requests.
 * @param {string[]} args
 * @param {number} exit
 * @param {import("playwright-core").BrowserContextOptions} [options]
 */
export async function open(args, exit, options) {
  const file = join(folder, "page.html");
  rmSync(file, { force: true });
  const binary = process.env.DEPQ_CHECK ?? "depq-check";
  const run = spawnSync(binary, [...args, "--html", file], { cwd: folder, encoding: "utf8" });
  assert.equal(run.status, exit, run.stdout + run.stderr);

  const page = await browser.newPage({ viewport: { width: 1100, height: 700 }, ...options });
  const url = pathToFileURL(file).href;
  /** @type {string[]} */
  const problems = [];
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (message) => problems.push(message.text()));
  page.on("dialog", (dialog) => {
    problems.push(`dialog ${dialog.message()}`);
    void dialog.dismiss();
  });
  page.on("request", (request) => request.url() === url || problems.push(request.url()));
  await page.goto(url);
  return { page, problems, bytes: statSync(file).size };
}

/**
 * Saves a history, and gives the arguments that replay it.
 * @param {string[]} lines
 */
export function replay(lines, name = "history") {
  writeFileSync(join(folder, name), lines.join("\n") + "\n");
  return ["replay", name];
}
