// Colours for a notation's own file. They go by the look of each word, so a broken file keeps them.

import type { Analysis } from "./types.js";

type Colours = Analysis["colours"];

/** Patterns with their colours. The first that matches at a place wins, and one with no colour is passed over. */
type Palette = [pattern: RegExp, colour: string | null][];

const QUOTED = /"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'/;
const REGEX = /\/(?![/*\s])(?:[^/\\\n]|\\.)+\/[a-z]*/;
const CLASS = /\[(?:[^\]\\\n]|\\.)*\]/;
const C_COMMENT = /\/\/.*|\/\*[^]*?(?:\*\/|$)/;
const NUMBER = /\d[\w.]*/;
const WORD = /\w+/;

const RULES: Palette = [
  [/#.*/, "comment"],
  [QUOTED, "string"],
  [REGEX, "regexp"],
  [CLASS, "regexp"],
  [/->\s*\w+/, "enumMember"],
  [/\$?\w+(?=:)|\$\w+/, "parameter"],
  [/super\b/, "keyword"],
  [NUMBER, "number"],
  [WORD, null],
  [/[|*+?&!]/, "operator"],
];

const CODE: Palette = [
  [C_COMMENT, "comment"],
  [QUOTED, "string"],
  [/`[^`]*`/, "string"],
  [
    /(?:let|const|fn|if|else|switch|for|in|while|loop|do|until|break|continue|return|throw|try|catch|this)\b/,
    "keyword",
  ],
  [/(?:true|false)\b|\d\w*(?:\.\d\w*)?/, "number"],
  [/\w+(?=\()/, "function"],
  [WORD, null],
];

const TEMPLATE: Palette = [
  [/\$\{[^}]*\}/, "parameter"],
  [/[^$]+/, "string"],
];

const NAMES: Palette = [
  [/[A-Z][A-Z\d_]*\b/, "type"],
  [WORD, null],
  [/[|*+?~]/, "operator"],
];

const GRAMMARS: Record<string, Palette> = {
  g4: [
    [C_COMMENT, "comment"],
    [QUOTED, "string"],
    [CLASS, "regexp"],
    [/#\s*\w+/, "enumMember"],
    [/(?:grammar|lexer|parser|fragment|import|options|tokens|mode|skip|channel)\b/, "keyword"],
    ...NAMES,
  ],
  lark: [[/(?:\/\/|#).*/, "comment"], [QUOTED, "string"], [REGEX, "regexp"], [/%\w+/, "keyword"], ...NAMES],
  abnf: [[/;.*/, "comment"], [/"[^"\n]*"/, "string"], [/%[\w.-]+/, "number"], ...NAMES],
  ixml: [[/\{[^}]*\}?/, "comment"], [/"[^"\n]*"|'[^'\n]*'/, "string"], [/#\w+/, "number"], ...NAMES],
};

/** What the strings under each key of a notation hold. */
const HELD = new Map<string, Palette>([
  ...["rules", "tokens", "agents", "start", "skip", "word", "macros", "protect", "unit", "recover", "strategies"].map(
    (key) => [key, RULES] as const,
  ),
  ...["actions", "validate", "code"].map((key) => [key, CODE] as const),
  ["templates", TEMPLATE],
]);

const patterns = new Map<Palette, RegExp>();

function paint(text: string, offset: number, palette: Palette, colours: Colours): void {
  const pattern = patterns.get(palette) ?? new RegExp(palette.map(([it]) => `(${it.source})`).join("|"), "g");
  patterns.set(palette, pattern);
  for (const match of text.matchAll(pattern)) {
    const colour = palette.find((_, index) => match[index + 1] !== undefined)?.[1];
    if (colour) colours.push({ start: offset + match.index, end: offset + match.index + match[0].length, colour });
  }
}

const KEY = String.raw`(?:[\w-]+|"[^"\n]*")(?:\.(?:[\w-]+|"[^"\n]*"))*`;
const TOML = new RegExp(
  [
    String.raw`(?<comment>#.*)`,
    String.raw`^\[\[?(?<table>${KEY})\]\]?`,
    String.raw`(?<key>${KEY})(?=[ \t]*=)`,
    String.raw`(?<quote>'''|""")[^]*?(?:\k<quote>(?!['"])|(?![^]))`,
    String.raw`(?<short>'[^'\n]*'?|"(?:[^"\\\n]|\\.)*"?)`,
    String.raw`[\w.+-]+`,
  ].join("|"),
  "gm",
);

function paintToml(text: string, colours: Colours): void {
  let [table, held]: [string | undefined, Palette | undefined] = [undefined, undefined];
  const first = (keys: string) => keys.split(".", 1)[0];
  for (const { 0: found, index: start, groups = {} } of text.matchAll(TOML)) {
    const whole = (colour: string) => colours.push({ start, end: start + found.length, colour });
    if (groups.comment) whole("comment");
    else if (groups.table) {
      table = first(groups.table);
      held = HELD.get(table ?? "");
      whole("keyword");
    } else if (groups.key) {
      // A key inside `{ … }` leaves the meaning of the key before it.
      if (start === 0 || /[\r\n]/.test(text.charAt(start - 1))) held = HELD.get(table ?? first(found) ?? "");
      whole("function");
    } else if (groups.quote || groups.short) {
      const quote = groups.quote ?? found.charAt(0);
      const inside = found.slice(quote.length, found.endsWith(quote) ? -quote.length : undefined);
      if (held && !found.startsWith('"')) paint(inside, start + quote.length, held, colours);
      else whole("string");
    } else if (/^(?:[+-]?\d|true$|false$)/.test(found)) whole("number");
  }
}

/** The format is what `file` ends in. */
export function coloursOfNotation(file: string, text: string): Colours {
  const [colours, palette]: [Colours, Palette?] = [[], GRAMMARS[file.slice(file.lastIndexOf(".") + 1).toLowerCase()]];
  if (palette) paint(text, 0, palette, colours);
  else paintToml(text, colours);
  return colours;
}
