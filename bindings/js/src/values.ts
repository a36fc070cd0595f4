// JavaScript's values to code's and back, without recursion. `rust/values.rs` is the other end.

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
  /** An array or a map that has crossed before in this call, by its number in that order. */
  Again,
}

/** The values that the WebAssembly holds without knowing them. It says when it lets go of one. */
export class Foreign {
  readonly values = new Map<number, unknown>();
  #last = 0;

  add(value: unknown): number {
    do this.#last = (this.#last + 1) >>> 0;
    while (this.values.has(this.#last));
    this.values.set(this.#last, value);
    return this.#last;
  }
}

function isData(value: object): boolean {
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
 * Carries the values of one call. Both ends number each array and map that crosses in either direction, so one that
 * comes back unchanged is the very same object, and one that is shared is copied once.
 */
export class Crossing {
  readonly #foreign: Foreign;
  readonly #objects: object[] = [];
  #numbers?: Map<object, number>;

  constructor(foreign: Foreign) {
    this.#foreign = foreign;
  }

  #note(object: object): void {
    (this.#numbers ??= new Map()).set(object, this.#objects.push(object) - 1);
  }

  /**
   * With `reuses`, what lies inside `root` is not copied again if it has crossed before. Else an action that wraps
   * the results of its children would copy the whole tree at every node.
   */
  write(to: Writer, root: unknown, reuses = false): void {
    const [open, first]: [Open[], number] = [[], this.#objects.length];
    let around: Set<object> | undefined;
    const begin = (value: unknown) => {
      if (typeof value !== "object" || value === null || !isData(value) || around?.has(value)) {
        return this.#writeLeaf(to, value);
      }
      const known = this.#numbers?.get(value);
      if (known !== undefined && (known >= first || (reuses && open.length > 0))) {
        return void to.count(Tag.Again).count(known);
      }
      const keys = Array.isArray(value) ? undefined : Object.keys(value);
      const { length } = keys ?? (value as unknown[]);
      to.count(keys ? Tag.Map : Tag.Array).count(length);
      open.push({ object: value as Open["object"], keys, done: 0, length });
      (around ??= new Set()).add(value);
      this.#note(value);
    };
    begin(root);
    for (let top; (top = open.at(-1)); ) {
      if (top.done === top.length) {
        around?.delete(top.object);
        open.pop();
        continue;
      }
      const key = top.keys?.[top.done] ?? top.done;
      top.done++;
      if (typeof key === "string") to.text(key);
      begin(top.object[key]);
    }
  }

  #writeLeaf(to: Writer, value: unknown): void {
    if (value === null || value === undefined) to.count(Tag.Nothing);
    else if (typeof value === "boolean") to.count(value ? Tag.True : Tag.False);
    else if (typeof value === "string") to.count(Tag.Text).text(value);
    else if (typeof value === "number") {
      to.count(Number.isSafeInteger(value) && !Object.is(value, -0) ? Tag.Integer : Tag.Float).float(value);
    } else if (typeof value === "bigint" && BigInt.asIntN(64, value) === value) to.count(Tag.LargeInteger).integer(value);
    else to.count(Tag.Foreign).count(this.#foreign.add(value));
  }

  read(from: Reader): unknown {
    const open: Open[] = [];
    const root = this.#begin(from, open);
    for (let top; (top = open.at(-1)); ) {
      if (top.done++ === top.length) open.pop();
      else if (Array.isArray(top.object)) top.object.push(this.#begin(from, open));
      else {
        const [key, value] = [from.text(), this.#begin(from, open)];
        // An assignment to `__proto__` would set the prototype.
        if (key in top.object) {
          Object.defineProperty(top.object, key, { value, writable: true, enumerable: true, configurable: true });
        } else top.object[key] = value;
      }
    }
    return root;
  }

  #begin(from: Reader, open: Open[]): unknown {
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
        return this.#foreign.values.get(from.count());
      case Tag.Again:
        return this.#objects[from.count()];
      case Tag.Array:
      case Tag.Map: {
        const object = tag === Tag.Array ? [] : {};
        open.push({ object, done: 0, length: from.count() });
        this.#objects.push(object);
        return object;
      }
    }
  }
}
