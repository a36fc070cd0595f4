import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { gzipSync } from "node:zlib";

const wasm = new URL(import.meta.resolve("notare-lang/notare.wasm"));

/** What a module prints in a process of its own. */
function printed(code) {
  const options = { cwd: new URL(".", import.meta.url), input: code, encoding: "utf8" };
  return execFileSync(process.execPath, ["--input-type=module"], options);
}

test("the WebAssembly is under 2 MB compressed", () => {
  assert.ok(gzipSync(readFileSync(wasm)).length < 2_000_000);
});

test("the entry for browsers starts from bytes, a module or a response, and not before", () => {
  for (const source of ["bytes", "new WebAssembly.Module(bytes)", "new Response(bytes)"]) {
    const code = `
      import { readFileSync } from "node:fs";
      import { init, load } from "../dist/index.js";
      const bytes = readFileSync(new URL(${JSON.stringify(wasm)}));
      try { load("calc"); } catch (error) { console.log(error.message); }
      await Promise.all([init(${source}), init(${source})]);
      console.log(load("calc").run("6 * 7"));`;
    assert.equal(printed(code), "error: Notare is not ready: `await init()` first\n42\n");
  }
});

test("the manual's examples print what their comments say", () => {
  const page = readFileSync(new URL("../../../docs/javascript.md", import.meta.url), "utf8");
  const examples = Array.from(page.matchAll(/^```js\n([^]*?)^```/gm), (match) => match[1]);
  assert.ok(examples.length >= 5);
  for (const code of examples) {
    const expected = Array.from(code.matchAll(/console\.log\(.*; \/\/ (.*)/g), (match) => `${match[1]}\n`).join("");
    assert.equal(printed(code.includes("document") ? `import "./page.js";\n${code}` : code), expected);
  }
});
