import { call, Handle } from "./engine.js";
import type { Notation } from "./notation.js";
import { limitsOf, listening } from "./session.js";
import type { InputOptions, SessionOptions } from "./types.js";

/** A text that is parsed and compiled once, to be run over many records. */
export class Program {
  readonly notation: Notation;
  /** The keys of `env` that it may use, sorted; `null` if only running it can tell. */
  readonly fields: readonly string[] | null;
  readonly #handle: Handle;
  readonly #options: SessionOptions;
  readonly #input: { file: string; text: string };

  /** @internal */
  constructor(notation: Notation, text: string, options: InputOptions & SessionOptions) {
    const { file = "<input>", env, limits } = options;
    const compile = () => {
      const its = notation.index;
      return call(
        "compile",
        (to, values) => values.write(to.json(limitsOf(limits)).count(its).text(file).text(text), env && { ...env }),
        (from) => ({ index: from.count(), fields: from.json() as string[] | null }),
        options,
      );
    };
    const { index, fields } = compile();
    this.notation = notation;
    this.fields = fields;
    this.#handle = new Handle("program", index, () => compile().index);
    this.#options = options;
    this.#input = { file, text };
  }

  /** Its value for one record, whose properties go into `env`. Nothing lasts from one run to the next. */
  run(record: object = {}): unknown {
    if (typeof record !== "object" || record === null) throw new TypeError("a record must be an object");
    const [index, { env }] = [this.#handle.index, this.#options];
    const given = (env ? { ...env, ...record } : record) as Record<string, unknown>;
    // A getter of a class counts as a field, but what every object inherits does not.
    const isField = (key: string) => Object.hasOwn(given, key) || (key in given && !(key in Object.prototype));
    const keys = this.fields?.filter(isField) ?? Object.keys(given);
    return listening(this.#options, (listeners) =>
      call(
        "runProgram",
        (to, values) => {
          values.input = this.#input;
          to.count(index).count(keys.length);
          for (const key of keys) values.write(to.text(key), given[key]);
        },
        (from, values) => values.read(from),
        listeners,
      ),
    );
  }

  /** Gives back its memory now, and not when it is collected. */
  free(): void {
    this.#handle.free();
  }
}
