// The worker. It says once that it is ready, and then gives one reply to each question.

import { init, NotareError } from "notare-lang";
import type { Name, Reply } from "../protocol.js";
import { answers } from "./answers.js";
import { problemsOf } from "./bounds.js";

async function wasm(): Promise<ArrayBuffer> {
  const binary = atob(GZIPPED_WASM);
  const gzipped = new Uint8Array(binary.length);
  for (let at = 0; at < binary.length; at++) gzipped[at] = binary.charCodeAt(at);
  return new Response(new Blob([gzipped]).stream().pipeThrough(new DecompressionStream("gzip"))).arrayBuffer();
}

function reply(message: Reply): void {
  self.postMessage(message);
}

self.onmessage = ({ data }: MessageEvent<{ name: Name; question: never }>) => {
  try {
    reply({ answer: answers[data.name](data.question) });
  } catch (error) {
    reply(error instanceof NotareError ? { problems: problemsOf(error) } : { failure: String(error) });
  }
};

wasm()
  .then(init)
  .then(
    () => reply({ answer: null }),
    (error: unknown) => reply({ failure: String(error) }),
  );
