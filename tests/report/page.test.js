// The page as a user meets it: made by the command, and opened in a browser.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { close, open, replay } from "./pages.js";

/** @typedef {import("playwright-core").Page} Page */
/** @typedef {number | bigint} Whole */

after(close);

/**
 * One line of a history. `key` is an insert's key or an extract's result.
 * @param {number | string} thread
 * @param {string} name
 * @param {Whole | null} key
 * @param {Whole} call
 * @param {Whole} ret
 */
function op(thread, name, key, call, ret) {
  const field = name === "insert" ? "key" : "result";
  return `{"thread":${JSON.stringify(thread)},"op":"${name}","${field}":${key},"call":${call},"return":${ret}}`;
}

/**
 * The keys in the first panel, a list a listing.
 * @param {Page} page
 */
async function listings(page) {
  const all = await page.locator(".panel").first().locator(".listing").all();
  return Promise.all(all.map((listing) => listing.locator(".key").allTextContents()));
}

/**
 * @param {Page} page
 * @param {string} selector
 */
function text(page, selector) {
  return page.locator(selector).first().innerText();
}

/**
 * Whether the middle of everything that `selector` matches can be seen without scrolling.
 * @param {Page} page
 * @param {string} selector
 */
function inView(page, selector) {
  return page.locator(selector).evaluateAll(
    (all) =>
      all.length > 0 &&
      all.every((element) => {
        const { x, y, width, height } = element.getBoundingClientRect();
        return element.contains(document.elementFromPoint(x + width / 2, y + height / 2));
      }),
  );
}

const twoConsumers = [
  op(0, "insert", 1, 0, 1),
  op(0, "insert", 2, 2, 3),
  op(1, "extract_min", null, 4, 11),
  op(2, "extract_min", 2, 5, 6),
  op(3, "extract_max", 1, 7, 8),
];

test("a violation opens on its culprit, and the pointer and the keys move on from it", async () => {
  const { page, problems } = await open(replay(twoConsumers), 1);
  assert.match(await text(page, ".summary"), /extract_min returned 2, but 1 was in the queue throughout/);
  assert.match(await text(page, "#core .culprit:focus"), /extract_min → 2/);
  assert.deepEqual(await listings(page), [["1"], ["2"]]);

  await page.keyboard.press("ArrowDown");
  assert.equal(await text(page, ".panel strong"), "extract_max → 1");
  assert.deepEqual(await listings(page), [[], ["1"]]);
  await page.keyboard.press("Tab");
  assert.equal(await page.locator("#history .culprit:focus").count(), 1);

  await page.locator("#core .op", { hasText: "insert 2" }).hover();
  assert.match(await text(page, ".panel"), /insert 2\s+line 2 · thread 0 · time 2 to 3/);
  assert.equal(await page.locator(".op i").count(), 0);
  assert.deepEqual(problems, []);
});

test("the points of a pass lie inside their bars and in a legal order, even at tied times", async () => {
  const { page, problems } = await open(
    replay([
      op(0, "insert", 1, 0, 5),
      op(0, "extract_max", 3, 5, 5),
      op(0, "extract_max", 1, 5, 9),
      op(1, "insert", 3, 5, 5),
      op(1, "insert", 2, 5, 6),
      op(2, "extract_max", 2, 0, 20),
      op(1, "extract_min", null, 10, 11),
    ]),
    0,
  );
  const points = await page.locator(".op").evaluateAll((bars) =>
    bars.map((bar) => {
      const [box, dot] = [bar, bar.querySelector("i")].map((part) => part?.getBoundingClientRect());
      const x = dot ? dot.x + dot.width / 2 : NaN;
      return { x, inside: !!box && box.left < x && x < box.right, position: bar.getAttribute("data-op") };
    }),
  );
  assert.equal(points.filter((point) => point.inside).length, 7);
  /** @type {string[] | undefined} */
  let held = [];
  for (const [index, { position }] of points.sort((a, b) => a.x - b.x).entries()) {
    await page.locator(`[data-op="${position}"]`).focus();
    assert.equal(await text(page, ".note"), `Takes effect as step ${index + 1} of 7.`);
    const [before, afterwards] = await listings(page);
    assert.deepEqual(before, held);
    if (position === "1") assert.equal(before?.at(-1), "3");
    held = afterwards;
  }
  assert.deepEqual([held, problems], [[], []]);
});

test("a violation in 200,000 operations is under 2 MB and opens on the core", async () => {
  const lines = [];
  for (let n = 0; n < 100_000; n++) {
    // The key -1 enters early, and is overlooked once, far away.
    const [key, time] = [n === 10 ? -1 : n, 10 * n];
    lines.push(op(n % 4, "insert", key, time, time + 12));
    const name = n === 75_000 ? "extract_min" : "extract_max";
    lines.push(n === 10 ? op(9, "peek_max", -1, time, time + 12) : op(4 + (n % 4), name, key, time + 3, time + 17));
  }
  const { page, problems, bytes } = await open(replay(lines), 1);
  assert.ok(bytes < 2_000_000, `${bytes} bytes`);
  assert.ok(await inView(page, "#core .op"));
  assert.match(await text(page, "#core .culprit:focus"), /extract_min → 75000/);
  assert.deepEqual((await listings(page))[0], ["-1"]);
  assert.match(await text(page, "#history .caption"), /A window on a long history: calls .* of 200,000/);
  await page.evaluate(() => window.scrollTo(0, document.body.scrollHeight));
  assert.ok(await inView(page, "#history .culprit"));
  assert.deepEqual(problems, []);
});

test("times and keys beyond 2^53 stay exact", async () => {
  const [time, key] = [1797000000000000001n, 9223372036854775807n];
  const lines = [op(0, "insert", key, time, time + 1n), op(1, "extract_min", null, time + 2n, time + 3n)];
  const { page } = await open(replay(lines), 1);
  assert.match(await text(page, ".panel"), /time 1797000000000000003 to 1797000000000000004/);
  assert.deepEqual(await listings(page), [[`${key}`], []]);
  const [insert, extract] = await Promise.all((await page.locator(".op").all()).map((bar) => bar.boundingBox()));
  assert.ok(insert && extract && insert.x + insert.width < extract.x);
});

test("text from a file stays text", async () => {
  const name = `</script><img src=x onerror=alert(1)>"'`;
  const lines = [op(name, "insert", 1, 0, 1), op("{{ 7 * 7 }}<!--", "extract_min", null, 2, 3)];
  const { page, problems } = await open(replay(lines, "<b>&amp;.jsonl"), 1);
  assert.deepEqual(await page.locator("#core .name").allTextContents(), [name, "{{ 7 * 7 }}<!--", "time"]);
  assert.equal(await text(page, ".title"), "<b>&amp;.jsonl");
  await page.locator(".op").first().hover();
  assert.ok((await text(page, ".panel")).includes(name));
  assert.deepEqual([await page.locator("img").count(), problems], [0, []]);
});

test("a register and a store show their values, and where the search got stuck", async () => {
  /** @type {(f: string, asked: string, got: string) => string[]} */
  const call = (f, asked, got) => [
    `{:process 0, :type :invoke, :f :${f}, ${asked}}`,
    `{:process 0, :type :ok, :f :${f}, ${got}}`,
  ];
  const stale = [...call("write", ":value 1", ":value 1"), ...call("read", ":value nil", ":value 2")];
  const register = await open(replay(stale), 1);
  assert.match(await text(register.page, ".summary"), /read → 2 cannot be placed.*allowed.*1/);
  await register.page.keyboard.press("ArrowLeft");
  assert.deepEqual(await listings(register.page), [["nil"], ["1"]]);

  const entry = `:key "k", :value "<i>"`;
  const store = await open(replay([...call("put", entry, entry), ...call("append", entry, entry)]), 0);
  await store.page.keyboard.press("End");
  assert.deepEqual(await listings(store.page), [[`"<i>"`], [`"<i><i>"`]]);
  assert.deepEqual([register.problems, store.problems], [[], []]);
});

test("the page follows the colour scheme, and fits a phone", async () => {
  const backgrounds = [];
  for (const colorScheme of /** @type {const} */ (["light", "dark"])) {
    const { page } = await open(replay(twoConsumers), 1, { colorScheme, viewport: { width: 380, height: 800 } });
    backgrounds.push(await page.evaluate(() => getComputedStyle(document.body).backgroundColor));
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 380);
    assert.ok(await inView(page, "#core .culprit"));
  }
  assert.notEqual(backgrounds[0], backgrounds[1]);
});

test("an explored execution has its trace, a column a thread", async () => {
  const { page, problems } = await open(["explore", "paper-counterexample"], 1);
  assert.ok((await page.locator("#trace thead th").count()) >= 3);
  assert.match(await text(page, "#trace"), /TestAndSet/);
  assert.ok((await page.locator("#trace .preempted").count()) > 0);
  assert.deepEqual(problems, []);
});
