// Loads what the workers are made from. It is large, so it comes after the page is showing.

export interface Engine {
  /** The address of the worker's code. */
  script: string;
  /** Compiled once, so that a new worker starts at once. Only workers run it. */
  wasm: WebAssembly.Module;
}

function bytesOf(base64: string): Uint8Array<ArrayBuffer> {
  const binary = atob(base64);
  const bytes = new Uint8Array(binary.length);
  for (let at = 0; at < binary.length; at++) bytes[at] = binary.charCodeAt(at);
  return bytes;
}

export async function loadEngine(): Promise<Engine> {
  await new Promise((done) => {
    document.head.append(
      Object.assign(document.createElement("script"), { src: "engine.js", onload: done, onerror: done }),
    );
  });
  if (!window.notareEngine) throw new Error("The file engine.js could not be loaded. It belongs beside this page.");
  const { code, gzippedWasm } = window.notareEngine;
  const unzipped = new Blob([bytesOf(gzippedWasm)]).stream().pipeThrough(new DecompressionStream("gzip"));
  return {
    script: URL.createObjectURL(new Blob([code], { type: "text/javascript" })),
    wasm: await WebAssembly.compile(await new Response(unzipped).arrayBuffer()),
  };
}
