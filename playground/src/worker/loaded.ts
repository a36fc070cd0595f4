// What is kept between questions, so that a keystroke in the input does not load the notation again.

import { loads, notationEditor, type Editor, type Notation } from "notare-lang";
import { INPUT, type Editing, type Source } from "../protocol.js";
import { SANDBOX } from "./bounds.js";

/** Holds one object of the WebAssembly, until another key is asked for. */
class Slot<Held extends { free(): void }> {
  #kept?: { key: string; held: Held };

  get(parts: unknown, make: () => Held): Held {
    const key = JSON.stringify(parts);
    if (this.#kept?.key !== key) {
      this.#kept?.held.free();
      this.#kept = undefined;
      this.#kept = { key, held: make() };
    }
    return this.#kept.held;
  }
}

const notation = new Slot<Notation>();
const editor = new Slot<Editor>();

export function notationOf(source: Source): Notation {
  return notation.get(source, () =>
    loads(source.text, { ...SANDBOX, path: source.path, start: source.start || undefined }),
  );
}

/** The editor that a question is for, and its text. */
export function editorOf({ source, input }: Editing): [Editor, string] {
  if (input !== undefined) return [editor.get(source, () => notationOf(source).editor({ file: INPUT })), input];
  return [editor.get(source.path, () => notationEditor({ ...SANDBOX, path: source.path })), source.text];
}
