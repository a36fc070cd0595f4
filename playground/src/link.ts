// A state as the fragment of an address: "v1." and then its JSON, deflated, in base64url.

import { FORMATS, TABS, type State } from "./state.js";

const VERSION = 1;
/** Browsers refuse addresses of about twice this length. */
const MAX_FRAGMENT = 1_000_000;
/** A fragment can inflate a thousandfold, so what comes out has a bound of its own. */
const MAX_BYTES = 4_000_000;
const MAX_LINES = 500;
const MAX_LINE = 10_000;

/** Its message is a sentence for the user. */
export class LinkError extends Error {}

const damaged = () => new LinkError("This link is damaged. Perhaps only a part of it was copied.");
const tooLarge = () => new LinkError("This is more text than a link can hold.");

export async function toFragment(state: State): Promise<string> {
  const json = new Blob([JSON.stringify(state)]);
  if (json.size > MAX_BYTES || !hasSmallFields(state)) throw tooLarge();
  // Unlike "deflate-raw", "deflate" has a checksum, so a changed character is noticed.
  const bytes = await read(json.stream().pipeThrough(new CompressionStream("deflate")));
  const binary = Array.from(new Uint8Array(await bytes.arrayBuffer()), (byte) => String.fromCharCode(byte)).join("");
  const fragment = `v${VERSION}.${btoa(binary).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")}`;
  if (fragment.length > MAX_FRAGMENT) throw tooLarge();
  return fragment;
}

export async function fromFragment(fragment: string): Promise<State> {
  if (fragment.length > MAX_FRAGMENT) throw tooLarge();
  const [, version, payload] = /^v(\d{1,6})\.(.*)$/.exec(fragment) ?? [];
  if (payload === undefined) throw damaged();
  if (Number(version) > VERSION) throw new LinkError("This link was made by a newer playground.");
  try {
    const bytes = Uint8Array.from(atob(payload.replaceAll("-", "+").replaceAll("_", "/")), (it) => it.charCodeAt(0));
    const json = await read(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
    return checked(JSON.parse(await json.text()));
  } catch (error) {
    throw error instanceof LinkError ? error : damaged();
  }
}

async function read(stream: ReadableStream<Uint8Array<ArrayBuffer>>): Promise<Blob> {
  const reader = stream.getReader();
  const chunks = [];
  let size = 0;
  for (let next = await reader.read(); !next.done; next = await reader.read()) {
    size += next.value.length;
    if (size > MAX_BYTES) {
      await reader.cancel();
      throw tooLarge();
    }
    chunks.push(next.value);
  }
  return new Blob(chunks);
}

/** Builds the state field by field, so that nothing else from a stranger's JSON gets in. */
function checked(data: Record<keyof State, unknown>): State {
  if (!Array.isArray(data.lines) || typeof data.student !== "boolean") throw damaged();
  const state = {
    notation: text(data.notation),
    format: oneOf(FORMATS, data.format),
    base: text(data.base),
    input: text(data.input),
    start: text(data.start),
    tab: oneOf(TABS, data.tab),
    lines: data.lines.map(text),
    student: data.student,
  };
  if (!hasSmallFields(state)) throw tooLarge();
  return state;
}

/** These fields are laid out whole, where the editors lay out only what is in view. */
function hasSmallFields({ lines, start, base }: State): boolean {
  return lines.length <= MAX_LINES && [start, base, ...lines].every((line) => line.length <= MAX_LINE);
}

function text(value: unknown): string {
  if (typeof value !== "string") throw damaged();
  // The editors know only "\n", and offsets from the worker must fit their text.
  return value.replace(/\r\n?/g, "\n");
}

function oneOf<Choice>(choices: readonly Choice[], value: unknown): Choice {
  const found = choices.find((choice) => choice === value);
  if (found === undefined) throw damaged();
  return found;
}
