// The box for the notation, with its format and a count of what is wrong with it.

import { openLintPanel } from "@codemirror/lint";
import { EditorView, placeholder, type ViewUpdate } from "@codemirror/view";
import { guessFormat } from "notare-lang";
import { notare, refresh, type Analysis } from "notare-lang/codemirror";
import { button, byId, counted, element, fill } from "../dom.js";
import { FORMATS, sourceOf, type State, type Store } from "../state.js";
import { CHECK_SECONDS, type Supervisor } from "../supervisor.js";
import { Box } from "./box.js";
import { NOTHING, RemoteService } from "./service.js";

/** A paste over all of the text is another notation, perhaps in another format. */
function changeOf({ state, changes }: ViewUpdate): Partial<State> {
  const notation = state.doc.toString();
  let keepsText = false;
  changes.iterGaps((_, from, length) => (keepsText ||= notation.slice(from, from + length).trim() !== ""));
  const format = keepsText ? undefined : guessFormat(notation);
  return format ? { notation, format } : { notation };
}

export function notationEditor(store: Store, worker: Supervisor): Box {
  const health = byId("health", HTMLElement);
  const formats = byId("format", HTMLSelectElement);
  const about = (text: string) => ({ source: { ...sourceOf(store.state), text } });
  const remote = new RemoteService(worker, about, CHECK_SECONDS);

  function showHealth({ diagnostics }: Analysis): void {
    const errors = diagnostics.filter(({ severity }) => severity === "error").length;
    const [text, tone] =
      errors > 0 ? [counted(errors, "error"), "bad"] : [counted(diagnostics.length, "warning"), "warn"];
    if (diagnostics.length === 0) fill(health, element("span", { class: "badge good" }, "checked"));
    else
      fill(
        health,
        button(text, () => openLintPanel(box.view), { class: `badge ${tone}` }),
      );
  }

  async function analyse(text: string): Promise<Analysis> {
    if (store.state.student) return NOTHING;
    const asked = store.state.notation;
    return remote.analyse(text).catch((error: unknown) => {
      if (asked === store.state.notation) fill(health);
      throw error;
    });
  }

  const box = new Box(byId("notation", HTMLElement), "Notation", [
    notare(
      { analyse, complete: remote.complete },
      { delay: 100, onAnalysis: (it) => it !== NOTHING && showHealth(it) },
    ),
    placeholder("Write a notation, or paste a grammar from ANTLR or Lark"),
    EditorView.updateListener.of((update) => update.docChanged && store.change(changeOf(update))),
  ]);

  formats.addEventListener("change", () =>
    store.change({ format: FORMATS.find((it) => it === formats.value) ?? "toml" }),
  );
  store.listen(({ keys, isNew }) => {
    formats.value = store.state.format;
    if (!keys.some((key) => ["notation", "format", "student"].includes(key))) return;
    remote.abandon();
    if (!isNew) return refresh(box.view);
    fill(health);
    box.reset(store.state.notation);
  });
  return box;
}
