import { isStarted, start } from "./engine.js";
import { SetupError } from "./errors.js";

/** A `WebAssembly.Module`. Only the types for browsers have that name, and those for Node do not. */
type Module = object;

/** The file `notare-lang/notare.wasm`: its bytes, its compiled module, its address, or the response from there. */
export type WasmSource = ArrayBuffer | ArrayBufferView | Module | URL | string | Response;

async function compile(source: WasmSource): Promise<WebAssembly.Module> {
  if (source instanceof WebAssembly.Module) return source;
  const given: unknown = source;
  if (typeof given === "string" || given instanceof URL) return compile(await fetch(given));
  if (typeof Response === "undefined" || !(given instanceof Response))
    return WebAssembly.compile(given as BufferSource);
  if (!given.ok) throw new SetupError(`cannot fetch ${given.url}: status ${given.status}`);
  return WebAssembly.compile(await given.arrayBuffer());
}

/**
 * Gets the WebAssembly ready. It must be awaited before any other call, and a second call does nothing.
 * Without a source, it takes the file that lies beside this one. With bytes or a module, it fetches nothing.
 */
export async function init(source?: WasmSource): Promise<void> {
  if (!isStarted()) start(await compile(source ?? new URL("notare.wasm", import.meta.url)));
}
