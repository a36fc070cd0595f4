// Builds dist/ from the built package notare-lang. A page opened from a file can neither fetch nor import, so all
// scripts are classic ones, and the worker's code and the WebAssembly are strings in engine.js.

import { build } from "esbuild";
import { copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, URL } from "node:url";
import { gzipSync } from "node:zlib";
import { bundled, init } from "notare-lang";

const here = fileURLToPath(new URL(".", import.meta.url));
const dist = join(here, "dist");
const wasm = readFileSync(fileURLToPath(import.meta.resolve("notare-lang/notare.wasm")));
const shared = {
  absWorkingDir: here,
  bundle: true,
  minify: true,
  format: "iife",
  target: "es2022",
  logLevel: "warning",
  // The package reads its own address only to fetch the WebAssembly, which it is given here.
  logOverride: { "empty-import-meta": "silent" },
};

rmSync(dist, { recursive: true, force: true });
mkdirSync(dist);
copyFileSync(join(here, "index.html"), join(dist, "index.html"));

await init(wasm);
const notations = bundled().map(({ name, description, path, text }) => ({ name, description, path, text }));
await build({
  ...shared,
  entryPoints: [
    { in: "src/main.ts", out: "page" },
    { in: "src/styles/page.css", out: "page" },
  ],
  outdir: dist,
  loader: { ".toml": "text", ".g4": "text", ".lark": "text", ".donald": "text" },
  define: { BUNDLED: JSON.stringify(notations) },
});

const worker = await build({
  ...shared,
  entryPoints: ["src/worker/main.ts"],
  write: false,
});
const engine = { code: worker.outputFiles[0].text, gzippedWasm: gzipSync(wasm, { level: 9 }).toString("base64") };
writeFileSync(join(dist, "engine.js"), `window.notareEngine = ${JSON.stringify(engine)};\n`);
