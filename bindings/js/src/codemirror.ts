// A CodeMirror 6 extension. It imports nothing of the WebAssembly, so that can stay in a worker.

import { autocompletion, type CompletionContext, type CompletionResult } from "@codemirror/autocomplete";
import { setDiagnostics, type Action, type Diagnostic as Lint } from "@codemirror/lint";
import { EditorState, StateEffect, StateField, type Extension, type Text } from "@codemirror/state";
import {
  Decoration,
  EditorView,
  hoverTooltip,
  logException,
  ViewPlugin,
  type DecorationSet,
  type ViewUpdate,
} from "@codemirror/view";
import type { Analysis, Diagnostic, EditorService } from "./types.js";

export type { Analysis, Diagnostic, EditorService, Hover, Suggestion } from "./types.js";

export interface Options {
  /** Milliseconds from a change to the question about it. The default is 50. */
  delay?: number;
  /** Is given each analysis that is shown. */
  onAnalysis?: (analysis: Analysis, view: EditorView) => void;
}

/** More than these help nobody, and slow the editor down. */
const MOST_SHOWN = 1000;

/** Each colour in light and in dark, with the token types that share it. */
const PALETTE: [light: string, dark: string, types: string[]][] = [
  ["#a626a4", "#d7a0f0", ["keyword", "modifier", "macro"]],
  ["#68707c", "#9099a6", ["comment"]],
  ["#23742c", "#9bd08a", ["string", "regexp"]],
  ["#a04f00", "#f0b072", ["number", "enumMember"]],
  ["#0b6e85", "#6cd0e0", ["operator"]],
  ["#2358c4", "#86b8ff", ["function", "method", "event"]],
  ["#856000", "#e8cc7c", ["type", "class", "struct", "enum", "interface", "typeParameter", "namespace"]],
  ["#b3362b", "#f29b9b", ["property", "parameter"]],
];

const theme = EditorView.baseTheme({
  ".cm-notare-hover": { padding: "3px 6px", whiteSpace: "pre-wrap" },
  "&.cm-notare-stale .cm-diagnosticAction": { visibility: "hidden" },
  ...Object.fromEntries(
    PALETTE.flatMap(([light, dark, types]) =>
      types.flatMap((type) => [
        [`&light .cm-notare-${type}`, { color: `var(--notare-${type}, ${light})` }],
        [`&dark .cm-notare-${type}`, { color: `var(--notare-${type}, ${dark})` }],
      ]),
    ),
  ),
});

const setColours = StateEffect.define<DecorationSet>();
const askAgain = StateEffect.define<null>();

/** Until the next analysis, the colours move with the text. */
const colours = StateField.define<DecorationSet>({
  create: () => Decoration.none,
  update: (old, { effects, changes }) => effects.find((it) => it.is(setColours))?.value ?? old.map(changes),
  provide: (field) => EditorView.decorations.from(field),
});

/** A repair fits only the text that was analysed, so none is offered from a change until the next analysis. */
const isStale = StateField.define<boolean>({
  create: () => false,
  update: (old, { effects, docChanged }) => docChanged || (old && !effects.some((it) => it.is(setColours))),
  provide: (field) => EditorView.editorAttributes.from(field, (is) => ({ class: is ? "cm-notare-stale" : "" })),
});

function marksOf(analysis: Analysis): DecorationSet {
  const marks = new Map<string, Decoration>();
  const ranges = analysis.colours
    .filter((it) => it.start < it.end)
    .map(({ start, end, colour }) => {
      const mark = marks.get(colour) ?? Decoration.mark({ class: `cm-notare-${colour}` });
      marks.set(colour, mark);
      return mark.range(start, end);
    });
  return Decoration.set(ranges, true);
}

function repairOf({ repair, help }: Diagnostic, doc: Text): Action[] {
  const changes = repair.map(({ start, end, text }) => ({ from: start, to: end, insert: text }));
  // Its offsets hold only for the text that was analysed.
  const apply = (view: EditorView) => {
    if (view.state.doc.eq(doc) && !view.state.readOnly) view.dispatch({ changes, userEvent: "input.repair" });
  };
  return changes.length > 0 ? [{ name: help.at(-1) ?? "repair", apply }] : [];
}

/** One that lies in another file is shown at the start of this one. */
function lintOf(diagnostic: Diagnostic, file: string, doc: Text): Lint {
  const { place, severity } = diagnostic;
  const { start, end } = place?.file === file ? place : { start: 0, end: 0 };
  const elsewhere = place && place.file !== file ? `in ${place.file}:${place.line}:${place.column}: ` : "";
  const actions = repairOf(diagnostic, doc);
  const help = diagnostic.help.slice(0, diagnostic.help.length - actions.length).map((it) => `help: ${it}`);
  return {
    from: Math.min(start, doc.length),
    to: Math.min(end, doc.length),
    severity: severity === "note" ? "info" : severity,
    message: [elsewhere + diagnostic.message, ...help].join("\n"),
    actions,
  };
}

/** Keeps one question under way at most, and drops an answer that a change has overtaken. */
class Analyser {
  #timer?: ReturnType<typeof setTimeout>;
  #version = 0;
  #isAsking = false;
  #isDestroyed = false;

  constructor(
    readonly view: EditorView,
    readonly service: EditorService,
    readonly options: Options,
  ) {
    this.#schedule(0);
  }

  update({ docChanged, transactions }: ViewUpdate): void {
    if (!docChanged && !transactions.some(({ effects }) => effects.some((it) => it.is(askAgain)))) return;
    this.#version++;
    this.#schedule(this.options.delay ?? 50);
  }

  #schedule(delay: number): void {
    clearTimeout(this.#timer);
    if (!this.#isAsking && !this.#isDestroyed) this.#timer = setTimeout(() => void this.#ask(), delay);
  }

  async #ask(): Promise<void> {
    const [{ view }, version] = [this, this.#version];
    this.#isAsking = true;
    try {
      const analysis = await this.service.analyse(view.state.doc.toString());
      if (version === this.#version) this.#show(analysis);
    } catch (error) {
      const message = error instanceof Error ? error.message : String(error);
      const failure: Lint = { from: 0, to: 0, severity: "error", message };
      if (version === this.#version) view.dispatch(setDiagnostics(view.state, [failure]));
    }
    this.#isAsking = false;
    if (version !== this.#version) this.#schedule(0);
  }

  #show(analysis: Analysis): void {
    const { state } = this.view;
    const lints = analysis.diagnostics.slice(0, MOST_SHOWN).map((it) => lintOf(it, analysis.file, state.doc));
    this.view.dispatch(setDiagnostics(state, lints), { effects: setColours.of(marksOf(analysis)) });
    try {
      this.options.onAnalysis?.(analysis, this.view);
    } catch (error) {
      logException(state, error);
    }
  }

  destroy(): void {
    this.#version++;
    this.#isDestroyed = true;
    clearTimeout(this.#timer);
  }
}

/** CodeMirror's names for the icons that it has. */
const ICONS: Record<string, string> = { parameter: "variable", enumMember: "enum", struct: "class" };

async function complete(service: EditorService, context: CompletionContext): Promise<CompletionResult | null> {
  const word = /[\p{L}\p{N}_]+$/u;
  if (!context.explicit && !context.matchBefore(word)) return null;
  const suggestions = await service.complete(context.state.doc.toString(), context.pos);
  if (!suggestions[0]) return null;
  const options = suggestions.map(({ text, colour }) => ({ label: text, type: ICONS[colour] ?? colour }));
  return { from: suggestions[0].start, options, validFor: /^[\p{L}\p{N}_]*$/u };
}

function hovering(service: EditorService): Extension {
  return hoverTooltip(async (view, at) => {
    const hover = await service.hover?.(view.state.doc.toString(), at);
    if (!hover) return null;
    const dom = view.dom.ownerDocument.createElement("div");
    dom.className = "cm-notare-hover";
    dom.textContent = hover.text;
    return { pos: hover.start, end: hover.end, create: () => ({ dom }) };
  });
}

/**
 * Makes a text box an editor for a notation: colours, errors with their repairs, completion and hover.
 *
 * It takes a `Notation`, an `Editor`, or any `EditorService`, whose answers may be promises. A colour such as
 * `keyword` has the class `cm-notare-keyword`, and the CSS variable `--notare-keyword` changes it.
 */
export function notare(source: EditorService | { editor(): EditorService }, options: Options = {}): Extension {
  const service = "analyse" in source ? source : source.editor();
  const data = [{ autocomplete: (context: CompletionContext) => complete(service, context) }];
  return [
    colours,
    isStale,
    ViewPlugin.define((view) => new Analyser(view, service, options)),
    EditorState.languageData.of(() => data),
    autocompletion(),
    hovering(service),
    theme,
  ];
}

/** Has the text analysed again, for a service whose notation has changed. */
export function refresh(view: EditorView): void {
  view.dispatch({ effects: askAgain.of(null) });
}
