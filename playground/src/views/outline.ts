// Which nodes of a tree are open, and so which have a row.

import type { FlatTree, Range } from "../protocol.js";

export class Outline {
  readonly tree: FlatTree;
  /** The nodes that have a row, in order. */
  rows: number[] = [];
  readonly #closed = new Set<number>();
  /** For each node, the first one after all its descendants. */
  readonly #after: Int32Array;
  readonly #depth: Int32Array;
  readonly #position: Int32Array;
  readonly #children: Int32Array;

  constructor(tree: FlatTree) {
    this.tree = tree;
    const size = tree.parent.length;
    this.#after = Int32Array.from(tree.parent, (_, node) => node + 1);
    this.#depth = new Int32Array(size);
    this.#position = new Int32Array(size).fill(1);
    this.#children = new Int32Array(size);
    for (let node = 1; node < size; node++) {
      const parent = this.parent(node);
      this.#depth[node] = this.depth(parent) + 1;
      this.#position[node] = this.#children[parent] = this.children(parent) + 1;
    }
    for (let node = size - 1; node > 0; node--) {
      this.#after[this.parent(node)] = Math.max(this.after(this.parent(node)), this.after(node));
    }
    this.#list();
  }

  /** The root's is -1. */
  parent = (node: number) => this.tree.parent[node] ?? -1;
  after = (node: number) => this.#after[node] ?? node + 1;
  depth = (node: number) => this.#depth[node] ?? 0;
  /** Its place among its siblings, from 1. */
  position = (node: number) => this.#position[node] ?? 1;
  children = (node: number) => this.#children[node] ?? 0;
  range = (node: number): Range => ({ from: this.tree.from[node] ?? 0, to: this.tree.to[node] ?? 0 });
  isOpen = (node: number) => this.children(node) > 0 && !this.#closed.has(node);

  toggle(node: number): void {
    if (!this.#closed.delete(node)) this.#closed.add(node);
    this.#list();
  }

  /** Opens whatever hides the node. */
  reveal(node: number): void {
    const before = this.#closed.size;
    for (let above = this.parent(node); above >= 0; above = this.parent(above)) this.#closed.delete(above);
    if (this.#closed.size < before) this.#list();
  }

  /** The deepest node around a selection. Between two nodes that touch, a cursor belongs to the second. */
  around({ from, to }: Range): number {
    for (let node = 0; ;) {
      let found: number | undefined;
      for (let child = node + 1; child < this.after(node); child = this.after(child)) {
        const range = this.range(child);
        if (range.from > from) break;
        if (to <= range.to && range.from < range.to) found = child;
      }
      if (found === undefined) return node;
      node = found;
    }
  }

  #list(): void {
    this.rows = [];
    for (let node = 0; node < this.tree.parent.length; node = this.#closed.has(node) ? this.after(node) : node + 1) {
      this.rows.push(node);
    }
  }
}
