/* global document, getComputedStyle */
import assert from "node:assert/strict";
import { pageTest } from "./browser.js";

pageTest(
  "the Tab key goes through the whole page, and arrows through the tabs",
  async (app, page) => {
    await app.open();
    const stops = [];
    while (stops.at(-1) !== "panel" && stops.length < 30) {
      await app.press("Tab");
      stops.push(await page.evaluate(() => document.activeElement.id));
    }
    assert.deepEqual(stops.filter(Boolean), [
      "starters",
      "share",
      "format",
      "notation",
      "start",
      "input",
      "tab-result",
      "panel",
    ]);

    const chosen = page.getByRole("tab", { selected: true });
    await app.press("Shift+Tab", "ArrowLeft");
    await app.shows(chosen, /^Examples/);
    await app.press("Home", "ArrowRight");
    await app.shows(chosen, "Tree");
    await app.settled();
    await app.press("Tab", "Tab", "Home", "ArrowDown", "ArrowRight", "ArrowRight", "ArrowDown");
    await app.shows(page.getByRole("treeitem", { selected: true }), 'unit: "km"');
    await app.press("Shift+Tab", "Shift+Tab");
    assert.equal(await page.evaluate(() => document.activeElement.id), "tab-tree");
  },
  { own: {} },
);

pageTest(
  "at 360 pixels nothing sticks out, and every control can be reached",
  async (app, page) => {
    const fits = async (what) => {
      const outside = await page.evaluate(() => {
        const parts = [...document.querySelectorAll(":is(header, main) :is(button, select, input), .pane")];
        return parts.filter((it) => it.getBoundingClientRect().right > 360).map((it) => it.outerHTML.slice(0, 80));
      });
      assert.deepEqual(outside, [], what);
      assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360, what);
    };
    await app.open("ambiguity");
    for (const tab of ["Result", "Tree", "Readings", "Diagram", "Examples"]) {
      await app.tab(tab).click();
      await app.settled();
      await fits(tab);
    }
    for (const name of ["mistakes", "donald", "gauss"]) {
      await app.open(name);
      await fits(name);
    }
  },
  { own: { viewport: { width: 360, height: 740 } } },
);

/** For each piece of text on the page, its contrast with what is behind it, as WCAG defines that. */
function contrasts() {
  const luminance = (colour) => {
    const [red, green, blue] = colour.match(/[\d.]+/g).map((it) => it / 255);
    const linear = (it) => (it <= 0.04045 ? it / 12.92 : ((it + 0.055) / 1.055) ** 2.4);
    return 0.2126 * linear(red) + 0.7152 * linear(green) + 0.0722 * linear(blue);
  };
  const behind = (element) => {
    const colour = getComputedStyle(element).backgroundColor;
    return colour.startsWith("rgba") ? behind(element.parentElement ?? element.getRootNode().host) : colour;
  };
  const roots = [document.body, ...Array.from(document.querySelectorAll(".editor"), (it) => it.shadowRoot)];
  const hasText = (it) => [...it.childNodes].some((node) => node.nodeName === "#text" && node.data.trim());
  const texts = roots
    .flatMap((root) => [...root.querySelectorAll("*")])
    .filter((it) => hasText(it) && it.checkVisibility());
  return {
    paper: luminance(behind(document.body)),
    texts: texts.map((it) => {
      const [dark, light] = [getComputedStyle(it).color, behind(it)].map(luminance).sort((a, b) => a - b);
      return { text: it.textContent, ratio: (light + 0.05) / (dark + 0.05) };
    }),
  };
}

pageTest("text can be read in light and in dark, and pictures turn dark too", async (app, page) => {
  for (const name of ["workout", "mistakes", "antlr", "donald"]) {
    await app.open(name);
    await app.input.locator(".cm-notare-keyword, .cm-notare-number").first().waitFor();
    for (const colorScheme of ["light", "dark"]) {
      await page.emulateMedia({ colorScheme });
      const { paper, texts } = await page.evaluate(contrasts);
      assert.equal(paper < 0.1, colorScheme === "dark");
      assert.ok(texts.length > 50);
      assert.deepEqual(
        texts.filter(({ ratio }) => ratio < 4.5),
        [],
        `${name} in ${colorScheme}`,
      );
    }
  }
  assert.match(await app.panel.getByRole("img").evaluate((it) => getComputedStyle(it).filter), /invert\(1\)/);
  await page.emulateMedia({ colorScheme: "light" });
});
