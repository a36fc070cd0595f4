// Colours for the notation's own text. They go by looks alone, so they hold while it is broken, and cost no work of Notare's.

import type { Format } from "../state.js";

export interface Span {
  from: number;
  to: number;
  colour: string;
}

/** A table of patterns, tried in order at each place, with the colour of what each matches. */
type Table = [source: RegExp, colour: string][];

const QUOTED = /"(?:[^"\\\n]|\\.)*"/;
const SINGLE = /'(?:[^'\\\n]|\\.)*'/;
const REGEX = /\/(?:\[(?:[^\]\\\n]|\\.){0,200}\]|[^/\\\n[]|\\.){1,400}\//;
const CLASS = /\[(?:[^\]\\\n]|\\.){1,200}\]/;
const NUMBER = /\d+(?:\.\d+)?/;
const WORD: Table[0] = [/\w+/, ""];

const RULE: Table = [
  [QUOTED, "string"],
  [REGEX, "number"],
  [CLASS, "number"],
  [/->[ \t]*\w+/, "function"],
  [/\w+:/, "type"],
  [/#.*/, "comment"],
  [/super\b|[|*+?!&~]/, "keyword"],
  WORD,
];

const RHAI: Table = [
  [/\/\/.*/, "comment"],
  [QUOTED, "string"],
  [/`[^`]{0,400}`/, "string"],
  [/(?:if|else|let|const|fn|for|in|while|loop|switch|return|break|continue|true|false)\b/, "keyword"],
  [NUMBER, "number"],
  WORD,
];

const TEMPLATE: Table = [
  [/\$\{[^}\n]{0,400}\}/, "type"],
  [/[^$]+|\$/, "string"],
];

const IMPORTED: Record<Exclude<Format, "toml">, Table> = {
  g4: [
    [/\/\/.*|\/\*[^]*?(?:\*\/|$(?![^]))/, "comment"],
    [SINGLE, "string"],
    [CLASS, "number"],
    [/(?:grammar|lexer|parser|fragment|import|options|mode)\b|->|[|*+?~]/, "keyword"],
    [/#[ \t]*\w+|^\w+(?=\s{0,40}:)/, "function"],
    [/\w+\+?=/, "type"],
    WORD,
  ],
  lark: [
    [/(?:\/\/|#).*/, "comment"],
    [QUOTED, "string"],
    [REGEX, "number"],
    [/^[?!]?\w+|->[ \t]*\w+/, "function"],
    [/%\w+|[|*+?~]/, "keyword"],
    WORD,
  ],
  abnf: [
    [/;.*/, "comment"],
    [/"[^"\n]*"/, "string"],
    [/%[xdb][\w.-]+/, "number"],
    [/[\w-]+(?=[ \t]*=)/, "function"],
    [/[/*]/, "keyword"],
    [/[\w-]+/, ""],
  ],
  ixml: [
    [/\{[^}]{0,2000}\}/, "comment"],
    [/"[^"\n]*"|'[^'\n]*'/, "string"],
    [/#[0-9a-fA-F]+/, "number"],
    [/\w[\w-]*(?=[ \t]*[:=])/, "function"],
    [/[|;*+?@^]/, "keyword"],
    [/\w[\w-]*/, ""],
  ],
};

const TOML: Table = [
  [/#.*/, "comment"],
  [/^\[.{1,200}?\]+/, "header"],
  [/(?:[\w.-]|"[^"\n]{0,200}"){1,200}(?=[ \t]*=)/, "key"],
  [/'''[^]*?(?:'''|$(?![^]))|"""[^]*?(?:"""|$(?![^]))|'[^'\n]*'|"(?:[^"\\\n]|\\.)*"/, "value"],
  [/\d+(?:\.\d+)?|true\b|false\b/, "number"],
  WORD,
];

/** What the strings under a key are written in. The outermost key that is listed decides. */
const LANGUAGES = new Map<string, Table>([
  ...["rules", "tokens", "agents", "strategies", "skip", "start", "protect"].map((key) => [key, RULE] as const),
  ...["actions", "validate", "code", "when", "choices", "exercise"].map((key) => [key, RHAI] as const),
  ...["templates", "hint"].map((key) => [key, TEMPLATE] as const),
]);

/** This runs in the page, so a longer text is coloured only this far. */
const MAX_LENGTH = 60_000;

const compiled = new Map<Table, RegExp>();

function scan(table: Table, text: string, offset: number): Span[] {
  const pattern = compiled.get(table) ?? new RegExp(table.map(([{ source }]) => `(${source})`).join("|"), "gm");
  compiled.set(table, pattern);
  return Array.from(text.matchAll(pattern), (match) => ({
    from: offset + match.index,
    to: offset + match.index + match[0].length,
    colour: table.find((_, index) => match[index + 1] !== undefined)?.[1] ?? "",
  })).filter(({ colour }) => colour !== "");
}

function scanToml(text: string): Span[] {
  let [header, outer, key]: [string[], string[], string[]] = [[], [], []];
  return scan(TOML, text, 0).flatMap((span) => {
    const written = text.slice(span.from, span.to);
    if (span.colour === "header") {
      header = written.replace(/[[\]]/g, "").split(".");
      return { ...span, colour: "heading" };
    }
    if (span.colour === "key") {
      // A key further along a line is inside the inline table of the one that starts it.
      key = written.split(".");
      if (span.from === 0 || text[span.from - 1] === "\n") outer = key;
      return { ...span, colour: "function" };
    }
    if (span.colour !== "value") return span;
    const language = LANGUAGES.get([...header, ...outer, ...key].find((it) => LANGUAGES.has(it)) ?? "");
    const quotes = /^('''|""")/.test(written) && written.length >= 6 ? 3 : 1;
    if (!language) return { ...span, colour: "string" };
    return [
      { from: span.from, to: span.from + quotes, colour: "operator" },
      ...scan(language, written.slice(quotes, -quotes), span.from + quotes),
      { from: span.to - quotes, to: span.to, colour: "operator" },
    ];
  });
}

export function notationColours(whole: string, format: Format): Span[] {
  // No line of a real grammar is this long, and an unclosed quote is read to the end of its line each time.
  const text = whole.slice(0, MAX_LENGTH).replace(/^.{1000,}/gm, (line) => " ".repeat(line.length));
  return format === "toml" ? scanToml(text) : scan(IMPORTED[format], text, 0);
}
