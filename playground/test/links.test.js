/* global document, window */
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { extname } from "node:path";
import { URL } from "node:url";
import { DIST, eventually, fragmentOf, packed, pageTest } from "./browser.js";

const ECHO = "rules.all = '/(?s).*/'\nactions.all = 'text'\n";

/** Serves dist/ under a sub-path, and lists what is asked of it. */
async function serving(work) {
  const types = { ".html": "text/html", ".js": "text/javascript", ".css": "text/css" };
  const requests = [];
  const server = createServer(({ url }, response) => {
    requests.push(url);
    const file = readdirSync(DIST).find((name) => `/some/where/${name}` === url);
    if (file) response.writeHead(200, { "content-type": types[extname(file)] }).end(readFileSync(new URL(file, DIST)));
    else response.writeHead(404).end();
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  try {
    await work(`http://127.0.0.1:${server.address().port}/some/where/`, requests);
  } finally {
    server.closeAllConnections();
    server.close();
  }
}

const OWN_FILES = ["engine.js", "index.html", "page.css", "page.js"].map((name) => `/some/where/${name}`);

pageTest("a copied link holds the whole state, and Back returns to work that was left", async (app, page) => {
  await app.open("lark");
  await app.paste(app.notation, 'start: pair+\npair: /\\w/ "=" /./ // é🙂\n');
  await app.paste(app.input, "a=🙂");
  await app.start.fill("pair");
  await app.tab("Readings").click();
  await app.button("Copy link").click();
  await app.button("Copied").waitFor();
  const link = await page.evaluate(() => window.navigator.clipboard.readText());
  assert.equal(link, page.url());

  await page.goto("about:blank");
  await page.goto(link);
  await app.shows(app.notation, /é🙂/);
  await app.shows(app.input, "a=🙂");
  await app.shows(page.getByRole("tab", { selected: true }), "Readings");
  assert.equal(await page.getByLabel("Format").inputValue(), "lark");
  assert.equal(await app.start.inputValue(), "pair");
  assert.match(await app.panel.getByRole("img").getAttribute("alt"), /^\(pair /);

  await app.paste(app.input, "b=2");
  await app.button("A language").click();
  await app.shows(app.part("Value"), "3500");
  await page.goBack();
  await app.shows(app.input, "b=2");
});

pageTest("an edited copy of a bundled notation still finds its script after a reload", async (app, page) => {
  await app.open("calc");
  await app.paste(app.input, "sqrt(49)");
  await eventually(() => page.url(), /#v1\./);
  await page.reload();
  await app.shows(app.part("Value"), "7");
});

pageTest(
  "a link that is damaged, huge or of another shape gives a message and a page that works",
  async (app, page) => {
    const good = fragmentOf({ notation: ECHO, input: "hello" });
    const links = [
      [good.slice(0, -9), /damaged/],
      [good.slice(0, 30) + (good[30] === "A" ? "B" : "A") + good.slice(31), /damaged/],
      ["%E0%A4<b>", /damaged/],
      [packed("null"), /damaged/],
      [packed("[".repeat(200_000)), /damaged/],
      [fragmentOf({ input: { length: 1 } }), /damaged/],
      [fragmentOf({ tab: "__proto__" }), /damaged/],
      [good.replace("v1", "v2"), /newer playground/],
      [fragmentOf({ input: "a".repeat(20_000_000) }), /more text than a link can hold/],
      [fragmentOf({ lines: Array(100_000).fill("x") }), /more text than a link can hold/],
    ];
    for (const [link, message] of links) {
      await app.open(link);
      await app.shows(page.locator("#notice p"), message);
      await app.shows(app.part("Value"), "3500");
    }
    await app.open(good);
    await app.shows(app.part("Value"), "hello");
    await app.paste(app.input, randomBytes(1_100_000).toString("base64").replace(/.{80}/g, "$&\n"));
    await app.button("Copy link").click();
    await app.shows(page.locator("#notice p"), /more text than a link can hold/);
  },
);

pageTest("from a server it loads its own four files, and a stranger's text and pictures stay inert", (app, page) =>
  serving(async (folder, requests) => {
    const address = `${folder}index.html`;
    const markup = `<img src="${folder}leak" onerror="window.ran=1"><script>window.ran=1</script>`;
    const quoted = JSON.stringify(markup);
    const notation = `description = ${quoted}
rules.all = '''piece:/(?s).*/ | ${quoted}'''
actions.all = 'print(text); text'
templates.all = '\${text}'
[[examples]]
input = ${quoted}
output = "other"
`;
    const isText = async () =>
      assert.equal(await page.locator("body :is(script, iframe, svg, a, img[src]:not([src^='data:']))").count(), 0);
    await app.open({ notation, input: markup }, address);
    for (const part of ["Output", "Value", "Translation"]) await app.shows(app.part(part), markup);
    for (const tab of ["Result", "Tree", "Readings", "Diagram", "Examples"]) {
      await app.tab(tab).click();
      await app.settled();
      await isText();
    }
    await app.open({ notation: `rules.all = '/.*/ { fail(text) }'`, input: markup, start: markup }, address);
    await isText();
    const exercise = `description = ${quoted}\n[steps.s]\nfrom = 'a'\nto = 'b'\nhint = ${quoted}\n[strategies]\ngo = 's'`;
    await app.open({ notation: exercise, input: "a", tab: "exercise", lines: [markup, ":hint"] }, address);
    await app.shows(app.panel.locator(".hint"), `Hint ${markup}`);
    await isText();

    const svg = (inside) =>
      `<svg xmlns="http://www.w3.org/2000/svg" width="90" height="90" onload="top.ran=1">${inside}</svg>`;
    const linked = `<style>@import "${folder}leak";</style><a href="${folder}leak"><rect width="90" height="90"/></a>`;
    await app.open({ notation: ECHO, input: svg(linked) }, address);
    await app.svgOf(app.panel.getByRole("img"));
    await app.panel.getByRole("img").click();
    await isText();
    for (const name of ["script", "use", "foreignObject"]) {
      await app.open({ notation: ECHO, input: svg(`<${name}>top.ran=1</${name}>`) }, address);
      await app.shows(app.panel, new RegExp(`not drawn: <${name}>`));
    }
    assert.equal(await page.evaluate(() => window.ran), undefined);
    assert.deepEqual(requests.toSorted(), OWN_FILES);
  }),
);

pageTest(
  "the policy refuses inline scripts and every request, even to the page's own server",
  (app, page) =>
    serving(async (folder, requests) => {
      await app.open("", `${folder}index.html`);
      const outcome = await page.evaluate(async (leak) => {
        document.body.append(Object.assign(document.createElement("script"), { textContent: "window.ran = 1" }));
        await Object.assign(document.createElement("img"), { src: leak })
          .decode()
          .catch(() => {});
        return [
          window.ran,
          await window.fetch(leak).then(
            () => "fetched",
            () => "refused",
          ),
        ];
      }, `${folder}leak`);
      assert.deepEqual(outcome, [undefined, "refused"]);
      assert.deepEqual(requests.toSorted(), OWN_FILES);
    }),
  { expectsComplaints: true },
);
