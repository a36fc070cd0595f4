// The worker. Its first message is the WebAssembly, and each later one a question. Each gets one reply.

import { init, NotareError } from "notare-lang";
import type { Name, Reply } from "../protocol.js";
import { answers } from "./answers.js";
import { problemsOf } from "./bounds.js";

type Request = WebAssembly.Module | { name: Name; question: never };

async function replyTo(request: Request): Promise<Reply> {
  try {
    return { answer: "name" in request ? answers[request.name](request.question) : await init(request) };
  } catch (error) {
    return error instanceof NotareError ? { problems: problemsOf(error) } : { failure: String(error) };
  }
}

self.onmessage = async ({ data }: MessageEvent<Request>) => self.postMessage(await replyTo(data));
self.onmessageerror = () => self.postMessage({ failure: "its worker cannot take WebAssembly" } satisfies Reply);
