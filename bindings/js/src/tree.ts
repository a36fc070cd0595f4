import type { Diagnostic } from "./types.js";
import type { Reader } from "./wire.js";

/** A node is a row of these numbers. Rows are in order of the text, parents first. */
enum Column {
  Kind,
  Start,
  End,
  /** The first row after all that lie under it. */
  After,
  Parent,
}
const WIDTH = 5;

type Kind = [rule: string | null, label: string | null, capture: string | null];

/** How many of the ascending `offsets` are at most `at`. */
function countUpTo(offsets: number[], at: number): number {
  let [low, high] = [0, offsets.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((offsets[middle] as number) <= at) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** @internal All of a parse. It holds nothing in the WebAssembly, so it is collected like any object. */
export class Tree {
  readonly text: string;
  readonly errors: Diagnostic[];
  readonly #rows: Uint32Array;
  readonly #kinds: Kind[];
  #nodes?: (Node | undefined)[];
  /** Where lines start, and where the characters end that take two units. */
  #marks?: [lines: number[], pairs: number[]];

  constructor(text: string, reply: Reader) {
    this.text = text;
    this.#rows = new Uint32Array(reply.buffer());
    this.#kinds = reply.json() as Kind[];
    this.errors = reply.json() as Diagnostic[];
  }

  get(row: number, column: Column): number {
    return this.#rows[row * WIDTH + column] as number;
  }

  kind(row: number): Kind {
    return this.#kinds[this.get(row, Column.Kind)] as Kind;
  }

  /** One row always gives one object. */
  node(row: number): Node {
    return ((this.#nodes ??= new Array<Node>(this.#rows.length / WIDTH))[row] ??= new Node(this, row));
  }

  lineAndColumn(at: number): [number, number] {
    const ends = (pattern: RegExp) => Array.from(this.text.matchAll(pattern), (it) => it.index + it[0].length);
    const firstLine = this.text.startsWith("\uFEFF") ? 1 : 0;
    const [lines, pairs] = (this.#marks ??= [[firstLine, ...ends(/\r\n?|\n/g)], ends(/[\u{10000}-\u{10FFFF}]/gu)]);
    const line = countUpTo(lines, at);
    const start = lines[line - 1] as number;
    return [line, at - start - (countUpTo(pairs, at) - countUpTo(pairs, start)) + 1];
  }
}

/** The match of a rule or a token, or a captured piece of text. Nodes are made when they are first asked for. */
export class Node {
  readonly #tree: Tree;
  readonly #row: number;

  /** @internal */
  constructor(tree: Tree, row: number) {
    this.#tree = tree;
    this.#row = row;
  }

  /** The rule or token that matched; `null` for a captured piece of text. */
  get rule(): string | null {
    return this.#tree.kind(this.#row)[0];
  }

  /** The label of the alternative that matched. */
  get label(): string | null {
    return this.#tree.kind(this.#row)[1];
  }

  /** The name under which it is captured, if one is written. */
  get capture(): string | null {
    return this.#tree.kind(this.#row)[2];
  }

  /** An offset in the string that was parsed. */
  get start(): number {
    return this.#tree.get(this.#row, Column.Start);
  }

  get end(): number {
    return this.#tree.get(this.#row, Column.End);
  }

  /** That string from `start` to `end`. */
  get text(): string {
    return this.#tree.text.slice(this.start, this.end);
  }

  /** The line where it starts, from 1. */
  get line(): number {
    return this.#tree.lineAndColumn(this.start)[0];
  }

  /** The column where it starts, from 1, in characters. */
  get column(): number {
    return this.#tree.lineAndColumn(this.start)[1];
  }

  get parent(): Node | null {
    return this.#row === 0 ? null : this.#tree.node(this.#tree.get(this.#row, Column.Parent));
  }

  get children(): Node[] {
    const [tree, children]: [Tree, Node[]] = [this.#tree, []];
    const after = tree.get(this.#row, Column.After);
    for (let row = this.#row + 1; row < after; row = tree.get(row, Column.After)) children.push(tree.node(row));
    return children;
  }

  /** What is wrong with the whole text, if it was parsed with `repair`. */
  get errors(): Diagnostic[] {
    return this.#tree.errors;
  }

  /** The children that are captured under this name. One with no name written is captured under its rule's. */
  getAll(name: string): Node[] {
    return this.children.filter((child) => (child.capture ?? child.rule?.replace(/[-.]/g, "_")) === name);
  }

  /** The first of those. */
  get(name: string): Node | undefined {
    return this.getAll(name)[0];
  }

  /** Itself and all nodes under it, parents first. */
  *descendants(): Generator<Node, void> {
    const after = this.#tree.get(this.#row, Column.After);
    for (let row = this.#row; row < after; row++) yield this.#tree.node(row);
  }

  /** One line, such as `(add l:(number "1") op:"+" r:(number "2"))`. */
  toString(): string {
    const [tree, ends]: [Tree, number[]] = [this.#tree, []];
    let text = "";
    for (const node of this.descendants()) {
      const [head, after] = [node.label ?? node.rule, tree.get(node.#row, Column.After)];
      text += (node === this ? "" : " ") + (node.capture === null ? "" : `${node.capture}:`);
      if (after > node.#row + 1) {
        text += `(${head}`;
        ends.push(after);
        continue;
      }
      text += head === null ? JSON.stringify(node.text) : `(${head} ${JSON.stringify(node.text)})`;
      for (; ends.at(-1) === after; ends.pop()) text += ")";
    }
    return text;
  }

  /** What Node's console shows. */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }
}
