// What build.js puts in.

declare const BUNDLED: { name: string; description: string; path: string; text: string }[];

interface Window {
  /** Set by engine.js: the worker's code, and the WebAssembly in base64. */
  notareEngine?: { code: string; gzippedWasm: string };
}

declare module "*.toml" {
  const text: string;
  export default text;
}

declare module "*.g4" {
  const text: string;
  export default text;
}

declare module "*.lark" {
  const text: string;
  export default text;
}

declare module "*.donald" {
  const text: string;
  export default text;
}
