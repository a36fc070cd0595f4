import { call, Handle, type Callback, type Listeners } from "./engine.js";
import type { Notation } from "./notation.js";
import { Tree, type Node } from "./tree.js";
import type { Diagnostic, InputOptions, Limits, ParseOptions, SessionOptions } from "./types.js";
import type { Crossing } from "./values.js";
import type { Reader, Writer } from "./wire.js";

/** One parse of a text. */
export interface Reading {
  tree: Node;
  /** A drawing of the tree. */
  svg: string;
  /** Its value as `notare run` shows it, or `null` if its actions fail or it is too deep to show. */
  value: string | null;
}

export interface Readings {
  /** How many parses there are, exactly: a `bigint` where a number would round, and perhaps `Infinity`. */
  count: number | bigint;
  /** The first of them, beginning with the preferred one. */
  readings: Reading[];
  /** The smallest pieces that have several readings. */
  ambiguities: Diagnostic[];
}

/** @internal As `--limit` takes them. */
export function limitsOf(limits: Limits | undefined): string[][] {
  const given = Object.entries(limits ?? {}).filter(([, value]) => value !== undefined);
  return given.map(([name, value]) => [name, String(value)]);
}

/** @internal Runs `work` with the listeners of `options`. Output that nobody takes goes to the console, by lines. */
export function listening<T>(options: Listeners, work: (listeners: Listeners) => T): T {
  if (options.print) return work(options);
  let line = "";
  const print = (text: string) => {
    const end = text.lastIndexOf("\n");
    if (end >= 0) console.log(line + text.slice(0, end));
    line = end >= 0 ? text.slice(end + 1) : line + text;
  };
  try {
    return work({ print, warn: options.warn });
  } finally {
    if (line) console.log(line);
  }
}

/**
 * What lasts from one text to the next: `env`, the definitions, the limits, and where output goes.
 * It belongs to no notation, so it can be used with several, or with a new version of one.
 */
export class Session {
  readonly #handle: Handle;
  readonly #listeners: Listeners;
  /** A definition may call the functions of its notation at any later time. */
  readonly #functions = new Set<Callback[]>();

  /** The limits that it does not set are those of each notation. */
  constructor({ env, limits, print, warn }: SessionOptions = {}) {
    this.#listeners = { print, warn };
    const index = call(
      "session",
      (to) => to.json(limitsOf(limits)),
      (from) => from.count(),
    );
    this.#handle = new Handle("session", index);
    if (env) this.set(env);
  }

  /** @internal A request about this session and a notation. */
  request<T>(
    name: string,
    notation: Notation,
    write: (to: Writer, values: Crossing) => unknown,
    read: (from: Reader, values: Crossing) => T,
  ): T {
    if (notation.callbacks.length > 0) this.#functions.add(notation.callbacks);
    const [own, its] = [this.#handle.index, notation.index];
    return listening(this.#listeners, (listeners) =>
      call(name, (to, values) => write(to.count(own).count(its), values), read, listeners),
    );
  }

  #read<T>(
    name: string,
    notation: Notation,
    text: string,
    { file = "<input>", env, most }: InputOptions & Pick<SessionOptions, "env"> & { most?: number },
    read: (from: Reader, values: Crossing) => T,
  ): T {
    const write = (to: Writer, values: Crossing) => {
      values.input = { file, text };
      values.write(to, env && { ...env });
      to.text(file).text(text);
      if (most !== undefined) to.count(Math.max(0, Math.min(most, 2 ** 31)));
    };
    return this.request(name, notation, write, read);
  }

  /** The value that the actions give. The keys of `env` are set first, and stay. */
  run(notation: Notation, text: string, options: InputOptions & Pick<SessionOptions, "env"> = {}): unknown {
    return this.#read("run", notation, text, options, (from, values) => values.read(from));
  }

  /** The same value as `notare run` shows it: a string as it is, nothing for `()`, and anything else as JSON. */
  show(notation: Notation, text: string, options: InputOptions = {}): string {
    return this.#read("show", notation, text, options, (from) => from.text());
  }

  /** The text with its templates filled in. */
  translate(notation: Notation, text: string, options: InputOptions = {}): string {
    return this.#read("translate", notation, text, options, (from) => from.text());
  }

  /** The text with its macros expanded. */
  rewrite(notation: Notation, text: string, options: InputOptions = {}): string {
    return this.#read("rewrite", notation, text, options, (from) => from.text());
  }

  /** The root of the preferred parse. */
  parse(notation: Notation, text: string, options: ParseOptions = {}): Node {
    return this.#read(options.repair ? "repair" : "parse", notation, text, options, (from) =>
      new Tree(text, from).node(0),
    );
  }

  /** Counts the parses of a text, and gives the first `most` of them, which is 10 by default. */
  readings(notation: Notation, text: string, options: InputOptions & { most?: number } = {}): Readings {
    return this.#read("readings", notation, text, { ...options, most: options.most ?? 10 }, (from) => {
      const digits = from.text();
      const rounded = digits === "infinite" ? Infinity : Number(digits);
      const count = digits === "infinite" || Number.isSafeInteger(rounded) ? rounded : BigInt(digits);
      const reading = () => ({
        tree: new Tree(text, from).node(0),
        svg: from.text(),
        value: from.json() as string | null,
      });
      const readings = Array.from({ length: from.count() }, reading);
      return { count, readings, ambiguities: from.json() as Diagnostic[] };
    });
  }

  #own<T>(
    name: string,
    read: (from: Reader, values: Crossing) => T,
    write?: (to: Writer, values: Crossing) => unknown,
  ): T {
    const index = this.#handle.index;
    return call(name, (to, values) => [to.count(index), write?.(to, values)], read);
  }

  /** A copy of `env`. */
  get env(): Record<string, unknown> {
    return this.#own("env", (from, values) => values.read(from) as Record<string, unknown>);
  }

  /** Sets these keys of `env`. */
  set(env: Record<string, unknown>): void {
    this.#own(
      "set",
      () => {},
      (to, values) => values.write(to, { ...env }),
    );
  }

  /** Gives code a text to read with `input(name)`. */
  setInput(name: string, text: string): void {
    this.#own(
      "input",
      () => {},
      (to) => to.text(name).text(text),
    );
  }

  /** Lets code write to `emit(name, …)`, and answers with what it has written there since the last call. */
  takeStream(name: string): string {
    return this.#own(
      "stream",
      (from) => from.text(),
      (to) => to.text(name),
    );
  }

  /** From now on, each text that is run adds to one outermost scope of names, as in the REPL. */
  keepNames(): void {
    this.#own("keepNames", () => {});
  }

  /** An SVG drawing of the definitions, with an arrow to each from every name that it depends on. */
  drawDefinitions(): string {
    return this.#own("drawDefinitions", (from) => from.text());
  }

  /** Forgets all that code has stored, and keeps the options. */
  clear(): void {
    this.#own("clear", () => {});
    this.#functions.clear();
  }

  /** Gives back its memory now, and not when it is collected. */
  free(): void {
    this.#handle.free();
  }
}
