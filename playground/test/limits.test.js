import assert from "node:assert/strict";
import { eventually, pageTest } from "./browser.js";

/** Each `x` takes a while but stays within the limit on operations, so only the clock ends a long row of them. */
const SLOW = `tokens.x = '"x"'
rules.row = 'x* ("done" | "again")'
actions.x = 'let n = 0; while n < 20000000 { n += 1 } n'
actions.row = 'text'
`;
const ENDLESS = `${"x".repeat(5000)}done`;

pageTest(
  "work that takes too long is stopped, and the page goes on",
  async (app, page) => {
    let ended = 0;
    page.on("worker", (worker) => worker.on("close", () => ended++));
    await app.open({ notation: SLOW, input: ENDLESS });
    await app.shows(app.panel, /took more than 5 seconds, and was stopped/);
    await eventually(() => ended, 1);

    // A change gives up the work for the old text, so its answer can neither show nor hold up the new one.
    await app.button("Give it a minute").click();
    await page.locator('#panel[aria-busy="true"]').waitFor();
    await app.paste(app.input, "again");
    await app.shows(app.part("Value"), "again");
    await app.paste(app.input, "xxdone");
    await app.paste(app.input, "done");
    await app.shows(app.part("Value"), "done");
  },
  { own: { hasTimeLimits: true } },
);

pageTest("a notation that takes all memory or recurses without end gets an error", async (app) => {
  await app.open({ notation: `rules.a = '"a"'\nactions.a = 'let s = "ab"; loop { s += s }'`, input: "a" });
  await app.shows(app.panel.locator(".problem"), /memory/);
  await app.open({ notation: `code = 'fn f(n) { f(n + 1) + 1 }'\nrules.a = '"a"'\nactions.a = 'f(0)'`, input: "a" });
  await app.shows(app.panel.locator(".problem"), /deep|depth|memory/);
  await app.open({ notation: SLOW, input: "done" });
  await app.shows(app.part("Value"), "done");
});

pageTest("a huge or deep tree and a huge output are laid out only as far as they are seen", async (app, page) => {
  const notation = 'extends = "json"';
  const numbers = Array.from({ length: 50_000 }, (_, index) => index);
  await app.open({ notation, input: `[${numbers.join(",\n")}]`, tab: "tree" });
  const rows = page.getByRole("treeitem");
  await page.getByRole("tree").focus();
  await app.press("End");
  await app.shows(page.getByRole("treeitem", { selected: true }), 'number "49999"');
  await app.shows(app.input.locator(".cm-linked"), "49999");
  assert.ok((await rows.count()) < 100);

  await app.tab("Result").click();
  const whole = JSON.stringify(numbers);
  await app.shows(app.part("Value"), whole.slice(0, 20_000));
  await app.button("Show more").click();
  await app.shows(app.part("Value"), whole.slice(0, 40_000));
  const [download] = await Promise.all([page.waitForEvent("download"), app.button("Save it all").click()]);
  assert.equal((await (await download.createReadStream()).toArray()).join(""), whole);

  await app.open({ notation, input: `${"[".repeat(5000)}7${"]".repeat(5000)}`, tab: "tree" });
  await page.getByRole("tree").focus();
  await app.press("End");
  const leaf = page.getByRole("treeitem", { name: 'number "7"' });
  assert.equal(await leaf.getAttribute("aria-level"), "10002");
  const { x, width } = await leaf.locator(".leaf").boundingBox();
  assert.ok(x + width < page.viewportSize().width);
});
