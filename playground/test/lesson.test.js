import assert from "node:assert/strict";
import { eventually, pageTest } from "./browser.js";

async function enter(page, line) {
  await page.getByLabel("Your next line").fill(line);
  await page.keyboard.press("Enter");
}

pageTest("a student gets verdicts and hints, can undo, solves the problem and takes another", async (app, page) => {
  await app.open("linear");
  const lines = page.getByRole("list", { name: "Your lines" }).getByRole("listitem");
  const problem = page.getByLabel("Problem");
  assert.equal(await problem.inputValue(), "3x + 2 = 11");
  assert.equal(await app.notation.isVisible(), false);

  await enter(page, "3x = 13");
  await app.shows(lines, /^3x = 13\s+A mistake\s+When 2 moves to the other side, its sign changes\.$/);
  await enter(page, "6x + 4 = 22");
  await app.shows(lines.last(), /^6x \+ 4 = 22\s+Right$/);
  await app.button("Hint").click();
  await app.shows(lines.last(), "Hint Subtract 4 from both sides.");

  await app.button("Undo").click();
  await eventually(() => lines.count(), 1);
  await app.button("Hint").click();
  await app.shows(lines.last(), "Hint Subtract 2 from both sides.");

  await enter(page, "x = 4");
  await app.shows(lines.last(), /Wrong/);
  await enter(page, ":solve");
  await app.shows(lines.last(), /Unreadable/);
  await enter(page, "x = 3");
  await app.shows(page.locator(".solved"), "Solved.");

  // The focus has moved on from the field, which is gone.
  await app.press("Enter");
  await eventually(() => lines.count(), 0);
  assert.notEqual(await problem.inputValue(), "3x + 2 = 11");
  await app.button("Hint").click();
  await app.shows(lines, /^Hint \w+/);
});

pageTest("a teacher sets a problem, and sees the work of a student through a link", async (app, page) => {
  await app.open("gauss");
  const lines = page.getByRole("list", { name: "Your lines" }).getByRole("listitem");
  await page.getByLabel("Problem").fill("[[0, 1], [2");
  await app.press("Enter");
  await app.shows(app.panel.locator(".problem"), /expected/);
  await page.getByLabel("Problem").fill("[[0, 1], [2, 0]]");
  await enter(page, "swap(1, 2)");
  const work = /^\[\[2, 0\], \[0, 1\]\]\s+Right\s+by swap\(1, 2\)$/;
  await app.shows(lines, work);

  await app.button("Copy link").click();
  await app.button("Copied").waitFor();
  await page.reload();
  await app.shows(lines, work);
  assert.equal(await page.getByRole("navigation", { name: "Tour" }).isVisible(), false);
  await app.button("Show the notation").click();
  await app.shows(app.notation, /reduced row echelon form/);
  await app.shows(lines, work);
});
