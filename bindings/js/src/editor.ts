import { call, Handle } from "./engine.js";
import type { Analysis, EditorService, Hover, Suggestion } from "./types.js";

/** Answers what an editor asks about one text as it changes, from the same code as the language server. */
export class Editor implements EditorService {
  readonly #handle: Handle;
  readonly #paint?: (text: string) => Analysis["colours"];

  /** @internal */
  constructor(open: () => number, paint?: (text: string) => Analysis["colours"]) {
    this.#paint = paint;
    this.#handle = new Handle("editor", open(), open);
  }

  #ask(question: string, text: string, at: number): unknown {
    const index = this.#handle.index;
    return call(
      question,
      (to) => to.count(index).text(text).count(Math.max(at, 0)),
      (from) => from.json(),
    );
  }

  /** The colours of a text, however wrong it is, and its errors with their repairs. */
  analyse(text: string): Analysis {
    const analysis = this.#ask("analyse", text, 0) as Analysis;
    return this.#paint ? { ...analysis, colours: this.#paint(text) } : analysis;
  }

  /** The words that can stand at an offset. They are not filtered by what has been typed. */
  complete(text: string, at: number): Suggestion[] {
    return this.#ask("complete", text, at) as Suggestion[];
  }

  /** The declaration of the name at an offset. */
  hover(text: string, at: number): Hover | null {
    return this.#ask("hover", text, at) as Hover | null;
  }

  /** Gives back its memory now, and not when it is collected. */
  free(): void {
    this.#handle.free();
  }
}
