// What build.js puts in.

declare const BUNDLED: { name: string; description: string; path: string; text: string }[];
declare const GZIPPED_WASM: string;

interface Window {
  /** The worker's code, once engine.js has run. */
  notareWorker?: string;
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
