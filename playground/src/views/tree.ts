// A tree of any size. Only the rows in view are elements, so focus stays on the tree, which names its current row.

import { clipped, element, fill } from "../dom.js";
import type { FlatTree, Range } from "../protocol.js";
import { Outline } from "./outline.js";

/** In pixels, as in tree.css. */
const ROW = 24;
const INDENT = 16;
const SPARE_ROWS = 10;
const EXCERPT = 80;

export interface LinkedText {
  /** Marks a range, or takes the mark away. */
  mark(range: Range | undefined, scroll: boolean): void;
  /** Selects a range, and moves the focus there. */
  select(range: Range): void;
}

export class TreeView {
  readonly element = element("div", { class: "tree", role: "tree", "aria-label": "Tree of the input", tabindex: "0" });
  readonly #canvas = element("div", { class: "rows", role: "none" });
  readonly #text: LinkedText;
  #outline: Outline | undefined;
  #input = "";
  #current = 0;
  #currentRow = 0;

  constructor(text: LinkedText) {
    this.#text = text;
    this.element.append(this.#canvas);
    this.element.addEventListener("scroll", () => this.#draw());
    new ResizeObserver(() => this.#draw()).observe(this.element);
    this.element.addEventListener("keydown", (event) => this.#press(event));
    this.element.addEventListener("click", (event) => this.#click(event));
    this.element.addEventListener("focus", () => this.#mark(this.#current, false));
    this.element.addEventListener("mousemove", (event) => this.#mark(nodeAt(event) ?? this.#current, false));
    this.element.addEventListener("mouseleave", () => this.#mark(this.#current, false));
  }

  show(tree: FlatTree, input: string, selection: Range): void {
    this.#outline = new Outline(tree);
    this.#input = input;
    this.follow(selection);
  }

  /** Lets go of a tree whose text has changed, since its offsets are no longer true. */
  unlink(): void {
    if (this.#outline) this.#text.mark(undefined, false);
    this.#outline = undefined;
  }

  /** Goes to the node at a selection in the text. */
  follow(selection: Range): void {
    if (this.#outline) this.#go(this.#outline, this.#outline.around(selection), false);
  }

  #go(outline: Outline, node: number, scrollText = true): void {
    outline.reveal(node);
    this.#current = node;
    this.#currentRow = outline.rows.indexOf(node);
    this.#canvas.style.height = `${outline.rows.length * ROW}px`;
    const top = this.#currentRow * ROW;
    const lowest = top + 2 * ROW - this.element.clientHeight;
    this.element.scrollTop = Math.min(Math.max(this.element.scrollTop, lowest), top);
    this.#draw();
    this.#mark(node, scrollText);
  }

  #mark(node: number, scroll: boolean): void {
    // The root is all of the text, and to mark that says nothing.
    this.#text.mark(node === 0 ? undefined : this.#outline?.range(node), scroll);
  }

  #click(event: MouseEvent): void {
    const [outline, node] = [this.#outline, nodeAt(event)];
    if (!outline || node === undefined) return;
    if (event.target instanceof Element && event.target.matches(".twist")) outline.toggle(node);
    this.#go(outline, node);
  }

  #press(event: KeyboardEvent): void {
    const [outline, node] = [this.#outline, this.#current];
    if (!outline || event.altKey || event.ctrlKey || event.metaKey) return;
    const move = (rows: number) =>
      outline.rows[Math.max(0, Math.min(this.#currentRow + rows, outline.rows.length - 1))];
    const toggle = () => (outline.toggle(node), node);
    const page = Math.max(1, Math.floor(this.element.clientHeight / ROW) - 1);
    const keys: Record<string, () => number | undefined> = {
      ArrowDown: () => move(1),
      ArrowUp: () => move(-1),
      PageDown: () => move(page),
      PageUp: () => move(-page),
      Home: () => 0,
      End: () => move(Infinity),
      ArrowRight: () => (outline.isOpen(node) ? node + 1 : toggle()),
      ArrowLeft: () => (outline.isOpen(node) ? toggle() : Math.max(outline.parent(node), 0)),
      " ": toggle,
      Enter: () => (this.#text.select(outline.range(node)), node),
    };
    const next = keys[event.key]?.();
    if (next === undefined) return;
    event.preventDefault();
    this.#go(outline, next);
  }

  #draw(): void {
    const outline = this.#outline;
    if (!outline) return;
    const { scrollTop, clientHeight, clientWidth } = this.element;
    const first = Math.max(0, Math.floor(scrollTop / ROW) - SPARE_ROWS);
    const nodes = outline.rows.slice(first, Math.ceil((scrollTop + clientHeight) / ROW) + SPARE_ROWS);
    // Deep rows would start beyond the right edge, so the outer levels slide out to the left.
    const levels = Math.floor((clientWidth * 0.6) / INDENT);
    const inView = outline.rows.slice(Math.floor(scrollTop / ROW), Math.ceil((scrollTop + clientHeight) / ROW));
    const hidden = Math.max(0, ...inView.map((node) => outline.depth(node) - levels));
    const rows = nodes.map((node, index) => this.#row(outline, node, first + index, hidden));
    if (!nodes.includes(this.#current)) rows.push(this.#row(outline, this.#current, this.#currentRow, hidden));
    fill(this.#canvas, ...rows);
    this.element.setAttribute("aria-activedescendant", `node-${this.#current}`);
  }

  #row(outline: Outline, node: number, row: number, hiddenLevels: number): HTMLElement {
    const { name = "", capture = "", isError = false } = outline.tree.kinds[outline.tree.kind[node] ?? 0] ?? {};
    const { from, to } = outline.range(node);
    const isLeaf = outline.children(node) === 0;
    const text = clipped(this.#input.slice(from, Math.min(to, from + EXCERPT + 1)), EXCERPT);
    const made = element(
      "div",
      {
        id: `node-${node}`,
        role: "treeitem",
        "data-node": String(node),
        "aria-level": String(outline.depth(node) + 1),
        "aria-posinset": String(outline.position(node)),
        "aria-setsize": String(outline.children(outline.parent(node)) || 1),
        "aria-selected": String(node === this.#current),
        ...(isLeaf ? {} : { "aria-expanded": String(outline.isOpen(node)) }),
      },
      element("span", { class: "twist", "aria-hidden": "true" }),
      capture !== "" && element("span", { class: "capture" }, `${clipped(capture, EXCERPT)}: `),
      name !== "" && element("span", { class: isError ? "name bad" : "name" }, `${clipped(name, EXCERPT)} `),
      isLeaf
        ? element("span", { class: "leaf" }, JSON.stringify(text))
        : element("span", { class: "excerpt", "aria-hidden": "true" }, text.replace(/\s+/g, " ")),
    );
    made.style.top = `${row * ROW}px`;
    made.style.setProperty("--indent", `${Math.max(0, outline.depth(node) - hiddenLevels) * INDENT}px`);
    return made;
  }
}

function nodeAt({ target }: Event): number | undefined {
  const row = target instanceof Element ? target.closest<HTMLElement>("[data-node]") : null;
  return row ? Number(row.dataset.node) : undefined;
}
