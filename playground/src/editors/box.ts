// A text box: CodeMirror, and the few things that the page does to it.

import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { lintKeymap } from "@codemirror/lint";
import { EditorState, StateEffect, StateField, type Extension } from "@codemirror/state";
import {
  Decoration,
  EditorView,
  highlightSpecialChars,
  keymap,
  lineNumbers,
  type DecorationSet,
} from "@codemirror/view";
import type { Range } from "../protocol.js";
import { theme } from "./theme.js";

const setMark = StateEffect.define<DecorationSet>();
const LINKED = Decoration.mark({ class: "cm-linked" });

const marked = StateField.define<DecorationSet>({
  create: () => Decoration.none,
  update: (old, { effects, docChanged }) =>
    effects.find((it) => it.is(setMark))?.value ?? (docChanged ? Decoration.none : old),
  provide: (field) => EditorView.decorations.from(field),
});

export class Box {
  readonly view: EditorView;
  readonly #extensions: Extension;

  constructor(host: HTMLElement, label: string, extensions: Extension) {
    this.#extensions = [
      extensions,
      lineNumbers(),
      highlightSpecialChars(),
      history(),
      // None of these takes the Tab key, so it always leaves the box.
      keymap.of([...defaultKeymap, ...historyKeymap, ...lintKeymap]),
      EditorView.contentAttributes.of({ "aria-label": label }),
      marked,
      theme,
    ];
    // In a shadow root CodeMirror adopts its style sheet. Elsewhere it writes a <style>, which the policy forbids.
    const root = host.attachShadow({ mode: "open" });
    this.view = new EditorView({ root, parent: root });
  }

  /** Begins again with a text, and with nothing to undo. */
  reset(text: string): void {
    this.view.setState(EditorState.create({ doc: text, extensions: this.#extensions }));
    this.view.scrollDOM.scrollTo(0, 0);
  }

  get selection(): Range {
    return this.view.state.selection.main;
  }

  /** Marks a range, or takes the mark away. */
  mark(range: Range | undefined, scroll: boolean): void {
    const { from, to } = this.#inside(range ?? { from: 0, to: 0 });
    const mark = setMark.of(from < to ? Decoration.set(LINKED.range(from, to)) : Decoration.none);
    this.view.dispatch({ effects: scroll ? [mark, EditorView.scrollIntoView(from)] : mark });
  }

  /** Selects a range, and moves the focus there. */
  select(range: Range): void {
    const { from, to } = this.#inside(range);
    this.view.dispatch({ selection: { anchor: to, head: from }, scrollIntoView: true });
    this.view.focus();
  }

  #inside({ from, to }: Range): Range {
    const { length } = this.view.state.doc;
    return { from: Math.min(from, length), to: Math.min(to, length) };
  }
}
