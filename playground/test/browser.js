// Opens the built page in Chromium, and acts on it as a user does.
/* global ClipboardEvent, DataTransfer, window */

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import process from "node:process";
import { after, before, test } from "node:test";
import { setTimeout as pause } from "node:timers/promises";
import { URL } from "node:url";
import { deflateSync } from "node:zlib";
import { chromium } from "playwright-core";

export const DIST = new URL("../dist/", import.meta.url);
export const PAGE = new URL("index.html", DIST).href;
/** Only a test that fails waits this long. */
const PATIENCE_MS = 40_000;

function findChromium() {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const paths = ["chromium", "chromium-browser"].flatMap((name) => folders.map((folder) => join(folder, name)));
  return process.env.CHROMIUM ?? paths.find(existsSync) ?? assert.fail("put chromium on PATH, or its path in CHROMIUM");
}

let browser;
before(async () => {
  assert.ok(existsSync(DIST), "build the page first: npm run build -w playground");
  browser = await chromium.launch({ executablePath: findChromium(), args: ["--disable-gpu"] });
});
after(() => browser?.close());

/** Written apart from the page's own code, so that a change which breaks old links fails here. */
export function fragmentOf(state) {
  const blank = {
    notation: "",
    format: "toml",
    base: "",
    input: "",
    start: "",
    tab: "result",
    lines: [],
    student: false,
  };
  return packed(JSON.stringify({ ...blank, ...state }));
}

export const packed = (text) => `v1.${deflateSync(text).toString("base64url")}`;

/** Waits until `read` gives `expected`, which may be a pattern. */
export async function eventually(read, expected) {
  for (const end = Date.now() + PATIENCE_MS; ; await pause(25)) {
    const found = await read();
    try {
      return expected instanceof RegExp ? assert.match(found, expected) : assert.deepEqual(found, expected);
    } catch (error) {
      if (Date.now() > end) throw error;
    }
  }
}

class Playground {
  constructor(page) {
    this.page = page;
    this.panel = page.getByRole("tabpanel");
    this.notation = page.getByRole("textbox", { name: "Notation", exact: true });
    this.start = page.getByRole("textbox", { name: "Start" });
    this.input = page.getByRole("textbox", { name: "Input", exact: true });
  }

  /** Follows a link, given as a fragment or a state, in the same tab. */
  async open(link = "", address = PAGE) {
    const url = `${address}#${typeof link === "string" ? link : fragmentOf(link)}`;
    if (this.page.url().startsWith(address)) await this.panel.evaluate((panel) => (panel.ariaBusy = "true"));
    await (url === this.page.url() ? this.page.reload() : this.page.goto(url));
    await this.settled();
  }

  settled() {
    return this.page.locator('#panel[aria-busy="false"]').waitFor();
  }

  /** Waits for the text of all that a locator finds. */
  shows(locator, expected) {
    return eventually(async () => (await locator.allInnerTexts()).join("\n").trim(), expected);
  }

  part(title) {
    return this.panel.getByRole("region", { name: title, exact: true }).locator("pre");
  }

  tab(name) {
    return this.page.getByRole("tab", { name });
  }

  button(name) {
    return this.page.getByRole("button", { name, exact: true });
  }

  async paste(box, text) {
    await box.focus();
    await this.page.keyboard.press("ControlOrMeta+a");
    await box.evaluate((element, text) => {
      const clipboardData = new DataTransfer();
      clipboardData.setData("text/plain", text);
      element.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
    }, text);
  }

  async press(...keys) {
    for (const key of keys) await this.page.keyboard.press(key);
  }

  /** Waits until a picture has been decoded, and gives its SVG. */
  async svgOf(image) {
    await image.scrollIntoViewIfNeeded();
    await eventually(() => image.evaluate((it) => it.complete && it.naturalWidth > 0), true);
    return decodeURIComponent((await image.getAttribute("src")).replace("data:image/svg+xml,", ""));
  }
}

/** Runs in the page, and keeps it from stopping its workers, so that no test depends on the speed of the machine. */
function liftTimeLimits() {
  const { setTimeout } = window;
  window.setTimeout = (work, ms, ...rest) => (ms >= 5000 ? 0 : setTimeout(work, ms, ...rest));
}

async function newPage({ hasTimeLimits = false, ...options }) {
  const permissions = ["clipboard-read", "clipboard-write"];
  const context = await browser.newContext({ viewport: { width: 1280, height: 900 }, permissions, ...options });
  context.setDefaultTimeout(PATIENCE_MS);
  if (!hasTimeLimits) await context.addInitScript(liftTimeLimits);
  return context.newPage();
}

/** To start a page takes longer than most tests, and a link replaces all of its state. So they take turns on one. */
let spare;

/** A test that also fails if the page throws, logs an error or breaks its policy. With `own`, it gets a new page. */
export function pageTest(name, work, { expectsComplaints = false, own } = {}) {
  test(name, async () => {
    const page = (own ? undefined : spare) ?? (await newPage(own ?? {}));
    if (page === spare) spare = undefined;
    const complaints = [];
    const thrown = (error) => complaints.push(error.stack);
    const logged = (message) => message.type() === "error" && !expectsComplaints && complaints.push(message.text());
    page.on("pageerror", thrown).on("console", logged);
    try {
      await work(new Playground(page), page);
      assert.deepEqual(complaints, []);
      if (!own) spare = page.off("pageerror", thrown).off("console", logged);
    } finally {
      if (page !== spare) await page.context().close();
    }
  });
}
