// The box for the input: an editor for whatever the notation is at the moment.

import { EditorView, placeholder } from "@codemirror/view";
import { notare, refresh, type Analysis, type Diagnostic } from "notare-lang/codemirror";
import { byId } from "../dom.js";
import { INPUT, type Range } from "../protocol.js";
import { sourceOf, type Store } from "../state.js";
import { Refused, type Supervisor } from "../supervisor.js";
import { Box } from "./box.js";
import { NOTHING, RemoteService } from "./service.js";

export class InputEditor {
  readonly box: Box;
  onSelect: (selection: Range) => void = () => {};
  readonly #remote: RemoteService;
  #last = { text: "", analysis: NOTHING };
  #runErrors: Diagnostic[] = [];

  constructor(store: Store, worker: Supervisor) {
    this.#remote = new RemoteService(worker, (input) => ({ source: sourceOf(store.state), input }));
    const { complete, hover } = this.#remote;
    this.box = new Box(byId("input", HTMLElement), "Input", [
      notare({ analyse: (text) => this.#analyse(text), complete, hover }),
      EditorView.lineWrapping,
      placeholder("Write something in the notation"),
      EditorView.updateListener.of(({ docChanged, selectionSet, state }) => {
        if (docChanged) store.change({ input: state.doc.toString() });
        else if (selectionSet) this.onSelect(state.selection.main);
      }),
    ]);
    store.listen(({ keys, isNew }) => {
      if (!keys.some((key) => ["input", "notation", "format", "base", "start"].includes(key))) return;
      this.#remote.abandon();
      this.#runErrors = [];
      // An exercise sets its problem from outside.
      if (isNew || this.box.view.state.doc.toString() !== store.state.input) this.box.reset(store.state.input);
      else refresh(this.box.view);
    });
  }

  /** An analysis runs no action, so what only a run finds is added to it. */
  showRunErrors(problems: Diagnostic[]): void {
    this.#runErrors = problems.filter(({ place }) => place?.file === INPUT);
    if (this.#runErrors.length > 0) refresh(this.box.view);
  }

  async #analyse(text: string): Promise<Analysis> {
    try {
      this.#last = { text, analysis: await this.#remote.analyse(text) };
    } catch (error) {
      if (!(error instanceof Refused)) throw error;
      // The notation is broken, as it is halfway through most edits. The colours stay until it is whole again.
      return this.#last.text === text ? { ...this.#last.analysis, diagnostics: [] } : NOTHING;
    }
    const { analysis } = this.#last;
    const isRefused = analysis.diagnostics.some(({ severity }) => severity === "error");
    return isRefused ? analysis : { ...analysis, diagnostics: [...analysis.diagnostics, ...this.#runErrors] };
  }
}
