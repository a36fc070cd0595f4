import { coloursOfNotation } from "./colours.js";
import { Editor } from "./editor.js";
import { call, Handle, offer, type Callback } from "./engine.js";
import { SetupError } from "./errors.js";
import { guessFormat } from "./guess.js";
import { Program } from "./program.js";
import { limitsOf, Session, type Readings } from "./session.js";
import type { Node } from "./tree.js";
import { Tutor, type Problem } from "./tutor.js";
import type {
  Bundled,
  Diagnostic,
  InputOptions,
  LoadOptions,
  ParseOptions,
  SessionOptions,
  TextOptions,
  Trial,
} from "./types.js";

const FORMATS = ["toml", "g4", "lark", "abnf", "ixml"];
const HERE = /^(\.\/)+/;

/** All that a notation is made from. It is kept, so that the notation can be made again after a trap. */
class Recipe {
  readonly callbacks: Callback[] = [];
  readonly #json: string;

  constructor(name: string, { actions = {}, functions = {}, limits, sandbox, start, files = {} }: LoadOptions) {
    const add = (key: string, given: unknown) => {
      if (typeof given !== "function") throw new TypeError(`\`${key}\` must be a function`);
      return this.callbacks.push(given as Callback) - 1;
    };
    const all = Object.entries(actions);
    const recipe = {
      name,
      start,
      limits: limitsOf(limits),
      sandbox: Boolean(sandbox),
      files: Object.entries(files).map(([path, text]) => [path.replace(HERE, ""), text]),
      functions: Object.entries(functions).map(([key, given]) => [key, add(key, given)]),
      codes: all.filter(([, it]) => typeof it === "string"),
      actions: all.filter(([, it]) => typeof it !== "string").map(([key, it]) => [key, add(key, it), it.length > 1]),
      group: this.callbacks.length > 0 ? offer(this.callbacks) : 0,
    };
    // JSON writes a lone surrogate as an escape, which no Rust string can hold.
    const wellFormed = (_: string, it: unknown) => (typeof it === "string" ? it.replace(/\p{Cs}/gu, "\uFFFD") : it);
    this.#json = JSON.stringify(recipe, wellFormed);
  }

  /** Makes an object from it, and answers with its index. */
  make(request: string): number {
    return call(
      request,
      (to) => to.text(this.#json),
      (from) => from.count(),
    );
  }
}

interface Summary {
  name: string;
  description: string | null;
  hasRules: boolean;
  hasTemplates: boolean;
  hasMacros: boolean;
  hasStrategies: boolean;
}

/** One version of a notation, which never changes. Each of its methods uses a new `Session`. */
export class Notation {
  /** The name or path by which it was loaded. */
  readonly name: string;
  readonly description: string | null;
  /** Whether it can `parse` and `run`. */
  readonly hasRules: boolean;
  /** Whether it has templates to `translate` with. */
  readonly hasTemplates: boolean;
  /** Whether it can `rewrite`. */
  readonly hasMacros: boolean;
  /** Whether it is an exercise for the `tutor`. */
  readonly hasStrategies: boolean;
  readonly #recipe: Recipe;
  readonly #handle: Handle;

  /** @internal */
  constructor(name: string, options: LoadOptions) {
    const recipe = (this.#recipe = new Recipe(name, options));
    this.#handle = new Handle("notation", recipe.make("load"), () => recipe.make("load"));
    const summary = this.#ask("summary") as Summary;
    ({ name: this.name, description: this.description, hasRules: this.hasRules } = summary);
    ({ hasTemplates: this.hasTemplates, hasMacros: this.hasMacros, hasStrategies: this.hasStrategies } = summary);
  }

  /** @internal */
  get index(): number {
    return this.#handle.index;
  }

  /** @internal */
  get callbacks(): Callback[] {
    return this.#recipe.callbacks;
  }

  #ask(request: string, ...args: unknown[]): unknown {
    const index = this.index;
    return call(
      request,
      (to) => args.reduce((_, it) => to.json(it), to.count(index)),
      (from) => from.json(),
    );
  }

  /** `env` goes with the text, so that an object in it can come out as itself. */
  #once<T>({ limits, print, warn }: SessionOptions, work: (session: Session) => T): T {
    const session = new Session({ limits, print, warn });
    try {
      return work(session);
    } finally {
      session.free();
    }
  }

  /** The value that the actions give. */
  run(text: string, options: InputOptions & SessionOptions = {}): unknown {
    return this.#once(options, (session) => session.run(this, text, options));
  }

  /** The same value as `notare run` shows it: a string as it is, nothing for `()`, and anything else as JSON. */
  show(text: string, options: InputOptions & SessionOptions = {}): string {
    return this.#once(options, (session) => session.show(this, text, options));
  }

  /** The text with its templates filled in. */
  translate(text: string, options: InputOptions & SessionOptions = {}): string {
    return this.#once(options, (session) => session.translate(this, text, options));
  }

  /** The text with its macros expanded. */
  rewrite(text: string, options: InputOptions & SessionOptions = {}): string {
    return this.#once(options, (session) => session.rewrite(this, text, options));
  }

  /** The root of the preferred parse. */
  parse(text: string, options: ParseOptions & SessionOptions = {}): Node {
    return this.#once(options, (session) => session.parse(this, text, options));
  }

  /** Counts the parses of a text, and gives the first `most` of them, which is 10 by default. */
  readings(text: string, options: InputOptions & SessionOptions & { most?: number } = {}): Readings {
    return this.#once(options, (session) => session.readings(this, text, options));
  }

  /** Parses and compiles a text, to run it over many records. */
  compile(text: string, options: InputOptions & SessionOptions = {}): Program {
    return new Program(this, text, options);
  }

  /** Begins a student's work on a problem. */
  tutor(problem: Problem, options: SessionOptions = {}): Tutor {
    return new Tutor(this, problem, options);
  }

  /** Colours, errors and completion for a text in this notation. */
  editor({ file = "<input>", limits }: InputOptions & Pick<SessionOptions, "limits"> = {}): Editor {
    return new Editor(() => {
      const index = this.index;
      return call(
        "editor",
        (to) => to.json(limitsOf(limits)).count(index).text(file),
        (from) => from.count(),
      );
    });
  }

  /** What looks like a mistake, though the notation works. */
  warnings(): Diagnostic[] {
    return this.#ask("warnings") as Diagnostic[];
  }

  /** Runs its `[[examples]]`. */
  test(): Trial[] {
    return this.#ask("test") as Trial[];
  }

  /** Railroad diagrams of its rules, as one SVG file or as one HTML page. */
  railroad(format: "svg" | "html" = "svg"): string {
    return this.#ask("railroad", format) as string;
  }

  /** A notation file for the same language, with no actions. */
  convert(form: "toml" | "bnf" | "chomsky" | "greibach" = "toml"): string {
    return this.#ask("convert", form) as string;
  }

  /** Random sentences. The same seed gives the same ones. */
  generate({ count = 1, seed = 0, maxLength }: { count?: number; seed?: number; maxLength?: number } = {}): string[] {
    return this.#ask("generate", count, seed, maxLength ?? null) as string[];
  }

  /** Gives back its memory now, and not when it is collected. */
  free(): void {
    this.#handle.free();
  }
}

/** The path of a notation's text. What it ends in tells Notare the format. */
function pathOf({ format, path }: TextOptions): string {
  if (format !== undefined && !FORMATS.includes(format)) {
    throw new SetupError(`there is no format \`${format}\`: the formats are ${FORMATS.join(", ")}`);
  }
  const name = path?.replace(HERE, "") ?? "notation";
  const isComplete = (format ? [format] : FORMATS).some((it) => name.toLowerCase().endsWith(`.${it}`));
  return isComplete ? name : `${name}.${format ?? "toml"}`;
}

/** A bundled notation by its name, or one of `files` by its path. */
export function load(name: string, options: LoadOptions = {}): Notation {
  return new Notation(name, options);
}

/** A notation from the text of its file. */
export function loads(text: string, options: TextOptions = {}): Notation {
  const format = options.format ?? (options.path === undefined && typeof text === "string" ? guessFormat(text) : undefined);
  const path = pathOf({ ...options, format });
  return new Notation(path, { ...options, files: { ...options.files, [path]: text } });
}

/** Colours, errors, warnings, failing examples and completion for the text of a notation file itself. */
export function notationEditor(options: Omit<TextOptions, "actions" | "start"> = {}): Editor {
  const path = pathOf(options);
  const recipe = new Recipe(path, options);
  return new Editor(
    () => recipe.make("notationEditor"),
    (text) => coloursOfNotation(path, text),
  );
}

/** The notations that come with Notare. */
export function bundled(): Bundled[] {
  return call(
    "bundled",
    () => {},
    (from) => from.json() as Bundled[],
  );
}
