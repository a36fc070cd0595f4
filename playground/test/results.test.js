/* global document */
import assert from "node:assert/strict";
import { bundled, init } from "notare-lang";
import { eventually, pageTest } from "./browser.js";

const SUMS = `skip = '" "'
tokens.n = '/[0-9]+/'
rules.e = 'l:e "-" r:e -> minus | l:e "/" r:e -> over | n'
actions = { minus = 'l - r', over = 'l / r', n = 'parse_int(text)' }
`;

pageTest("the value and the translation follow each keystroke, in the input and in the notation", async (app, page) => {
  await app.open();
  await app.shows(app.part("Value"), "3500");
  await app.shows(app.part("Translation"), /^- jog 1 km\n- 3 rounds of\n {4}- run 400 m/);
  await app.input.focus();
  await app.press("ControlOrMeta+Home", "2");
  await app.shows(app.part("Value"), "23500");
  await app.shows(app.part("Translation"), /^- jog 21 km/);

  await app.notation.locator(".cm-notare-number", { hasText: "1000" }).dblclick();
  await page.keyboard.type("10");
  await app.shows(app.part("Value"), "1720");

  await app.start.fill("number");
  await app.paste(app.input, "42");
  await app.shows(app.part("Value"), "42");
});

pageTest("errors are marked in their place: of syntax, of an action and of the notation", async (app, page) => {
  await app.open({ notation: SUMS, input: "9 - 1 ; 2" });
  await app.shows(app.panel.locator(".problem .head p"), 'expected "-", "/" or end of input, found ";"');
  await app.shows(app.input.locator(".cm-lintRange-error"), ";");
  await app.button("Line 1").click();
  await page.keyboard.type("-");
  await app.shows(app.part("Value"), "6");
  await app.shows(app.input.locator(".cm-lintRange-error"), "");

  await app.paste(app.input, "8/0 - 1");
  await app.shows(app.panel, /division by zero/);
  await app.shows(app.input.locator(".cm-lintRange-error"), /^8\s*\/\s*0$/);

  await app.paste(app.notation, SUMS.replace("| n'", "| nope'"));
  await app.shows(app.panel, /nope/);
  await app.shows(app.notation.locator(".cm-lintRange-error"), "nope");
  await app.shows(page.locator("#health"), "1 error");
});

pageTest("the input has the colours, completion and repairs of its notation", async (app, page) => {
  await app.open("lox");
  await app.paste(app.input, "var total = 1;\nprint ");
  await app.shows(app.input.locator(".cm-notare-keyword"), "var\nprint");
  await page.keyboard.type("tot");
  await page.getByRole("option", { name: "total" }).click();
  await app.shows(app.input, /print total$/);
  await app.press("ControlOrMeta+Shift+M");
  await page.getByRole("button", { name: /insert ";"/ }).click();
  await app.shows(app.part("Output"), "1");
});

pageTest("the tree and the text are linked both ways, also after characters of two code units", async (app, page) => {
  await app.open("json");
  await app.paste(app.input, '["🙂🙂", [22, 333]]');
  await app.tab("Tree").click();
  const current = page.getByRole("treeitem", { selected: true });
  await page.getByRole("treeitem", { name: 'number "22"' }).click();
  await app.shows(app.input.locator(".cm-linked"), "22");

  await app.press("ArrowLeft", "ArrowLeft", "ArrowLeft");
  await app.shows(app.input.locator(".cm-linked"), /^\[\s*22\s*,\s*333\s*\]$/);
  await app.press("ArrowLeft");
  assert.equal(await current.getAttribute("aria-expanded"), "false");
  assert.equal(await page.getByRole("treeitem", { name: "number" }).count(), 0);

  await app.input.locator(".cm-notare-number", { hasText: "333" }).click();
  await app.shows(current, 'number "333"');
  await page.getByRole("tree").focus();
  assert.equal(await page.getByRole("tree").getAttribute("aria-activedescendant"), await current.getAttribute("id"));
  await app.press("Enter", "x");
  await app.shows(app.input, '["🙂🙂", [22, x]]');
  await app.shows(app.panel, /tree after repair[^]*error/);
});

pageTest("every reading of an ambiguous input is drawn, with its value", async (app) => {
  await app.open({ notation: SUMS, input: "9 - 4 - 1" });
  await app.shows(app.tab("Readings"), /2$/);
  await app.tab("Readings").click();
  await app.shows(app.panel.locator(".readings pre"), "= 4\n= 6");
  const images = app.panel.getByRole("img");
  assert.notEqual(await app.svgOf(images.first()), await app.svgOf(images.last()));

  await app.paste(app.input, "1 - 2 - 3 - 4 - 5");
  await app.shows(app.panel, /has 14 readings/);
  await app.button("Show more readings").click();
  await eventually(() => images.count(), 14);
});

pageTest("the railroad diagrams and the examples follow the notation", async (app, page) => {
  const examples = '[[examples]]\ninput = "5 - 3"\noutput = "2"\n[[examples]]\ninput = "6 / 3"\noutput = "2"\n';
  await app.open({ notation: SUMS + examples, tab: "diagram" });
  assert.match(await app.svgOf(app.panel.getByRole("img")), /railroad[^]*>&quot;\/&quot;</);
  await app.shows(app.tab("Examples"), /2\/2$/);

  await app.paste(app.notation, SUMS.replace('"-"', '"-" "less"?').replace("l - r", "l + r") + examples);
  await eventually(() => app.panel.getByRole("img").getAttribute("src"), /less/);
  await app.tab("Examples").click();
  await app.shows(
    app.panel.locator(".card"),
    /^fails\s+input = "5 - 3"[^]*expected\s+2\s+found\s+8\s+passes\s+input = "6 \/ 3"/,
  );
  await app.shows(app.tab("Examples"), /1\/2$/);
  await app.button("Line 7").click();
  assert.equal(await page.evaluate(() => document.activeElement.id), "notation");
});

pageTest("a pasted ANTLR or Lark grammar is recognised, and runs as it stands", async (app, page) => {
  await app.open({ notation: SUMS, input: "ab,cd", tab: "tree" });
  await app.paste(app.notation, "grammar Row;\nrow : WORD (',' WORD)* EOF ;\nWORD : [a-z]+ ;\n");
  await app.shows(page.getByRole("treeitem"), /^row .*\nWORD "ab"\nWORD "cd"$/);
  assert.equal(await page.getByLabel("Format").inputValue(), "g4");

  await app.paste(app.notation, 'start: CNAME "," CNAME\n%import common.CNAME\n');
  await app.shows(page.getByRole("treeitem"), /^start .*\nCNAME "ab"\nCNAME "cd"$/);
  assert.equal(await page.getByLabel("Format").inputValue(), "lark");

  await app.paste(app.notation, "pair = 5%x2C-7A\n");
  await app.shows(page.getByRole("treeitem"), 'pair "ab,cd"');
  await page.getByLabel("Format").selectOption("toml");
  await app.shows(app.panel, /notation\.toml:1/);
});

pageTest("each bundled notation opens with a sample that it accepts", async (app, page) => {
  await init();
  await app.open();
  const list = page.getByLabel("Notation to start from");
  const offered = await list.locator("option:enabled").evaluateAll((options) => options.map((it) => it.value));
  assert.deepEqual(
    bundled().filter(({ name }) => !offered.includes(name)),
    [],
  );
  for (const name of offered.filter((it) => it !== "mistakes")) {
    await app.panel.evaluate((panel) => (panel.ariaBusy = "true"));
    await list.selectOption(name);
    await app.settled();
    assert.ok(page.url().endsWith(`#${name}`));
    assert.equal(await app.panel.locator(".problem.bad, .name.bad").count(), 0, name);
    assert.notEqual(await app.panel.locator(".part, .tree, .readings img, .lesson").count(), 0, name);
  }
});

pageTest("donald shows its drawing, which follows its definitions", async (app, page) => {
  await app.open();
  await app.button("A drawing").click();
  const drawing = app.panel.getByRole("img");
  assert.match(await app.svgOf(drawing), /<circle id="lamp" cx="245"/);
  await app.input.locator(".cm-notare-number", { hasText: "210" }).dblclick();
  await page.keyboard.type("110");
  await eventually(async () => decodeURIComponent(await drawing.getAttribute("src")), /<circle id="lamp" cx="145"/);
});
