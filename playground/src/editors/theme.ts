// The look of the editors. The page's style sheet does not reach into their shadow roots, but its variables do.

import { EditorView } from "@codemirror/view";

const COLOURS: Record<string, string[]> = {
  keyword: ["keyword", "modifier", "macro"],
  comment: ["comment"],
  string: ["string", "regexp"],
  number: ["number", "enumMember"],
  faint: ["operator"],
  name: ["function", "method", "event", "property"],
  type: ["type", "class", "struct", "enum", "interface", "typeParameter", "namespace", "parameter"],
};

const colours = Object.entries(COLOURS).flatMap(([variable, types]) =>
  types.map((type) => [`.cm-content .cm-notare-${type}`, { color: `var(--${variable})` }] as const),
);

function underline(colour: string) {
  return {
    backgroundImage: "none",
    backgroundColor: `var(--${colour}-wash)`,
    textDecoration: `underline wavy var(--${colour})`,
    textDecorationSkipInk: "none",
    textUnderlineOffset: "3px",
  };
}

export const theme = EditorView.theme({
  "&": { flex: "auto", minHeight: "0", fontSize: "var(--editor-size)" },
  "&.cm-focused": { outline: "none" },
  ".cm-scroller": {
    flex: "auto",
    overflow: "auto",
    fontFamily: "var(--mono)",
    lineHeight: "1.5",
    fontVariantLigatures: "none",
  },
  ".cm-content": { padding: "10px 0", caretColor: "var(--ink)" },
  ".cm-line": { padding: "0 12px 0 8px" },
  ".cm-gutters": { border: "none", backgroundColor: "var(--pane)", color: "var(--comment)", fontSize: "11px" },
  ".cm-lineNumbers .cm-gutterElement": {
    minWidth: "32px",
    paddingRight: "4px",
    lineHeight: "calc(1.5 * var(--editor-size))",
  },
  ".cm-placeholder": { color: "var(--faint)" },
  ...Object.fromEntries(colours),
  ".cm-notare-comment": { fontStyle: "italic" },
  ".cm-linked": { borderRadius: "2px", backgroundColor: "var(--mark)" },
  ".cm-lintRange-error": underline("bad"),
  ".cm-lintRange-warning": underline("warn"),
  ".cm-lintPoint:after": { borderBottomColor: "var(--bad)", borderWidth: "0 4px 6px", left: "-4px", bottom: "-3px" },
  ".cm-tooltip": {
    maxWidth: "min(36rem, 90vw)",
    border: "1px solid var(--edge)",
    borderRadius: "6px",
    backgroundColor: "var(--raised)",
    boxShadow: "0 4px 14px #0003",
  },
  ".cm-tooltip-autocomplete ul li[aria-selected]": { backgroundColor: "var(--accent)", color: "var(--on-accent)" },
  ".cm-completionIcon": { display: "none" },
  ".cm-tooltip.cm-tooltip-autocomplete > ul": { minWidth: "8rem", fontFamily: "var(--mono)" },
  ".cm-diagnosticAction": { backgroundColor: "var(--accent)", color: "var(--on-accent)" },
  ".cm-panels": { borderColor: "var(--line)", backgroundColor: "var(--raised)", color: "var(--ink)" },
  ".cm-panel.cm-panel-lint ul [aria-selected]": { backgroundColor: "var(--wash)", color: "var(--ink)" },
});
