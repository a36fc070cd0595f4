import { call, Handle } from "./engine.js";
import type { Notation } from "./notation.js";
import { limitsOf } from "./session.js";
import type { Answer, SessionOptions } from "./types.js";

/** A term, or the seed of a problem that the exercise makes, or the `work` that `:save` gave. */
export type Problem = string | { seed: number } | { resume: string };

function kindOf(problem: Problem): [string, string] {
  if (typeof problem === "string") return ["term", problem];
  if ("resume" in problem) return ["resume", problem.resume];
  if (Number.isSafeInteger(problem.seed) && problem.seed >= 0) return ["seed", String(problem.seed)];
  throw new TypeError("a problem is a term, `{ seed }` with a whole number from 0, or `{ resume }`");
}

/** One student's work on one problem. */
export class Tutor {
  readonly #handle: Handle;
  readonly #options: SessionOptions;
  #notation: Notation;

  /** @internal */
  constructor(notation: Notation, problem: Problem, options: SessionOptions) {
    const [its, [kind, text], { env, limits }] = [notation.index, kindOf(problem), options];
    const index = call(
      "tutor",
      (to, values) => values.write(to.json(limitsOf(limits)).count(its).text(kind).text(text), env && { ...env }),
      (from) => from.count(),
      options,
    );
    this.#handle = new Handle("tutor", index);
    this.#options = options;
    this.#notation = notation;
  }

  get notation(): Notation {
    return this.#notation;
  }

  /** Answers one line: a step, `> TERM`, or a command such as `:hint` or `:undo`. An empty line gives the status. */
  answer(line = ""): Answer {
    const index = this.#handle.index;
    return call(
      "answer",
      (to) => to.count(index).text(line),
      (from) => from.json() as Answer,
      this.#options,
    );
  }

  /** Goes on with another version of the notation, by replaying the steps taken so far. */
  reload(notation: Notation): void {
    const [index, its] = [this.#handle.index, notation.index];
    call(
      "reload",
      (to) => to.count(index).count(its),
      () => {},
      this.#options,
    );
    this.#notation = notation;
  }

  /** Gives back its memory now, and not when it is collected. */
  free(): void {
    this.#handle.free();
  }
}
