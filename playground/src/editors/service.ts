// What the editor extension asks, passed on to a worker.

import type { Analysis, EditorService } from "notare-lang/codemirror";
import type { Editing } from "../protocol.js";
import type { Supervisor } from "../supervisor.js";

export const NOTHING: Analysis = { file: "", colours: [], diagnostics: [] };

export class RemoteService implements EditorService {
  readonly #worker: Supervisor;
  readonly #about: (text: string) => Editing;
  readonly #seconds: number | undefined;
  #wanted = new AbortController();

  constructor(worker: Supervisor, about: (text: string) => Editing, seconds?: number) {
    this.#worker = worker;
    this.#about = about;
    this.#seconds = seconds;
  }

  /** Gives up the questions under way, which are about an older text. */
  abandon(): void {
    this.#wanted.abort();
    this.#wanted = new AbortController();
  }

  analyse(text: string): Promise<Analysis> {
    return this.#worker.ask("analyse", this.#about(text), this.#wanted.signal, this.#seconds);
  }

  // What goes wrong with these two also goes wrong with `analyse`, and is shown from there.
  // A completion is never given up: CodeMirror fits it to what was typed meanwhile, and does not ask again.
  complete = (text: string, at: number) =>
    this.#worker.ask("complete", { ...this.#about(text), at }, new AbortController().signal).catch(() => []);

  hover = (text: string, at: number) =>
    this.#worker.ask("hover", { ...this.#about(text), at }, this.#wanted.signal).catch(() => null);
}
