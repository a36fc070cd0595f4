// The entry for Node, whose `fetch` reads no files.

import { readFile } from "node:fs/promises";
import { isStarted } from "./engine.js";
import { init as initFrom, type WasmSource } from "./init.js";

export * from "./index.js";

export async function init(source: WasmSource = new URL("notare.wasm", import.meta.url)): Promise<void> {
  if (isStarted()) return;
  const given: unknown = typeof source === "string" && URL.canParse(source) ? new URL(source) : source;
  const isFile = typeof given === "string" || (given instanceof URL && given.protocol === "file:");
  await initFrom(isFile ? await readFile(given) : source);
}
