// JavaScript's values to code's and back, without recursion. `rust/values.rs` is the other end.

import { Tree } from "./tree.js";
import type { Reader, Writer } from "./wire.js";

enum Tag {
  Nothing,
  False,
  True,
  /** An integer that a number holds exactly. */
  Integer,
  LargeInteger,
  Float,
  Text,
  Array,
  Map,
  /** A value that code only passes on, by its number in `Foreign`. */
  Foreign,
  /** An array or a map that JavaScript has given in this call, by its number in that order. */
  Given,
  /** An array or a map that this value has had before, by its number in the value. */
  Repeated,
  Bytes,
  /** The number of a tree in this call, all of that tree if it is new, and a row. */
  Node,
}

/** The values that the WebAssembly holds without knowing them. It says when it lets go of one. */
export class Foreign {
  readonly #entries: { value: unknown; holders: number }[] = [];
  readonly #numbers = new Map<unknown, number>();
  readonly #vacant: number[] = [];
  readonly #released: number[] = [];

  /** One value has one number, so that code can compare them. */
  hold(value: unknown): number {
    const number = this.#numbers.get(value) ?? this.#vacant.pop() ?? this.#entries.length;
    this.#numbers.set(value, number);
    this.#entries[number] = { value, holders: (this.#entries[number]?.holders ?? 0) + 1 };
    return number;
  }

  get(number: number): unknown {
    return this.#entries[number]?.value;
  }

  /** It stays until the next `sweep`, since a reply that is yet to be read may name it. */
  release(number: number): void {
    this.#released.push(number);
  }

  sweep(): void {
    for (let number; (number = this.#released.pop()) !== undefined;) {
      const entry = this.#entries[number];
      if (!entry || --entry.holders > 0) continue;
      this.#numbers.delete(entry.value);
      entry.value = undefined;
      this.#vacant.push(number);
    }
  }
}

/** The sign of `a - b`, or NaN if they are neither the same nor in any order. Only dates and numbers have an order. */
export function compare(a: unknown, b: unknown): number {
  const isNumeric = (it: unknown) => typeof it === "number" || typeof it === "bigint";
  if (a === b) return 0;
  if (a instanceof Date && b instanceof Date) return a.getTime() - b.getTime();
  if (!isNumeric(a) || !isNumeric(b)) return NaN;
  return a < b ? -1 : a > b ? 1 : a >= b ? 0 : NaN;
}

function isData(value: unknown): value is object {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return Array.isArray(value) || prototype === Object.prototype || prototype === null;
}

/** An array or an object that is part way across. */
interface Open {
  object: Record<string | number, unknown>;
  /** Absent for an array. */
  keys?: string[];
  done: number;
  length: number;
}

/**
 * Carries the values of one call. Both ends number the arrays and maps that JavaScript gives, so one that comes back
 * unchanged is the very same object.
 */
export class Crossing {
  /** The text that the call is about, as it was given. */
  input?: { file: string; text: string };
  readonly #foreign: Foreign;
  readonly #given: object[] = [];
  readonly #trees: Tree[] = [];
  /** What has been held for a message that is not sent yet. */
  #unsent: [foreign: number[], given: number] = [[], 0];

  constructor(foreign: Foreign) {
    this.#foreign = foreign;
  }

  /** Writes a message. A getter may throw half way, and then the other end never learns of what was numbered. */
  compose(write: () => unknown): void {
    this.#unsent = [[], this.#given.length];
    try {
      write();
    } catch (thrown) {
      for (const number of this.#unsent[0]) this.#foreign.release(number);
      this.#given.length = this.#unsent[1];
      throw thrown;
    }
  }

  /** Copies arrays and plain objects, each once however often it occurs. Where one holds itself, it is foreign. */
  write(to: Writer, root: unknown): void {
    if (!isData(root)) return this.writeUntouched(to, root);
    const [open, around, numbers]: [Open[], Set<unknown>, Map<unknown, number>] = [[], new Set(), new Map()];
    const begin = (value: unknown) => {
      if (!isData(value) || around.has(value)) return this.writeUntouched(to, value);
      const known = numbers.get(value);
      if (known !== undefined) return void to.count(Tag.Given).count(known);
      const keys = Array.isArray(value) ? undefined : Object.keys(value);
      const { length } = keys ?? (value as unknown[]);
      to.count(keys ? Tag.Map : Tag.Array).count(length);
      open.push({ object: value as Open["object"], keys, done: 0, length });
      around.add(value);
      numbers.set(value, this.#given.push(value) - 1);
    };
    begin(root);
    for (let top; (top = open.at(-1));) {
      if (top.done === top.length) {
        around.delete(top.object);
        open.pop();
        continue;
      }
      const key = top.keys?.[top.done] ?? top.done;
      top.done++;
      if (typeof key === "string") to.text(key);
      begin(top.object[key]);
    }
  }

  /** Any object is foreign, even a plain one. */
  writeUntouched(to: Writer, value: unknown): void {
    if (value === null || value === undefined) to.count(Tag.Nothing);
    else if (typeof value === "boolean") to.count(value ? Tag.True : Tag.False);
    else if (typeof value === "string") to.count(Tag.Text).text(value);
    else if (typeof value === "number") {
      to.count(Number.isSafeInteger(value) && !Object.is(value, -0) ? Tag.Integer : Tag.Float).float(value);
    } else if (typeof value === "bigint" && BigInt.asIntN(64, value) === value) {
      to.count(Tag.LargeInteger).integer(value);
    } else {
      const number = this.#foreign.hold(value);
      this.#unsent[0].push(number);
      to.count(Tag.Foreign).count(number);
    }
  }

  read(from: Reader): unknown {
    const [open, made]: [Open[], object[]] = [[], []];
    const root = this.#begin(from, open, made);
    for (let top; (top = open.at(-1));) {
      if (top.done++ === top.length) open.pop();
      else if (Array.isArray(top.object)) top.object.push(this.#begin(from, open, made));
      else {
        const [key, value] = [from.text(), this.#begin(from, open, made)];
        // An assignment to `__proto__` would set the prototype.
        if (key in top.object) {
          Object.defineProperty(top.object, key, { value, writable: true, enumerable: true, configurable: true });
        } else top.object[key] = value;
      }
    }
    return root;
  }

  #begin(from: Reader, open: Open[], made: object[]): unknown {
    const tag: Tag = from.count();
    switch (tag) {
      case Tag.Nothing:
        return null;
      case Tag.False:
      case Tag.True:
        return tag === Tag.True;
      case Tag.Integer:
      case Tag.Float:
        return from.float();
      case Tag.LargeInteger:
        return from.integer();
      case Tag.Text:
        return from.text();
      case Tag.Foreign:
        return this.#foreign.get(from.count());
      case Tag.Given:
        return this.#given[from.count()];
      case Tag.Repeated:
        return made[from.count()];
      case Tag.Bytes:
        return new Uint8Array(from.buffer());
      case Tag.Node:
        return (this.#trees[from.count()] ??= this.#readTree(from)).node(from.count());
      case Tag.Array:
      case Tag.Map: {
        const object = tag === Tag.Array ? [] : {};
        open.push({ object, done: 0, length: from.count() });
        made.push(object);
        return object;
      }
    }
  }

  /** Offsets count in the string as it was given, whose line ends the other end no longer has. */
  #readTree(from: Reader): Tree {
    const [length, file, text] = [from.count(), from.text(), from.text()];
    return new Tree(this.input?.file === file && this.input.text.length === length ? this.input.text : text, from);
  }
}
