import type { Format } from "./types.js";

/** What gives each format away, the surest sign first. Lark and Invisible XML both write `name:`, so order matters. */
const SIGNS: [Format, RegExp][] = [
  ["toml", /^(\[(rules|tokens|agents|strategies|steps)\b|(rules|tokens)\.\w|(extends|rules) *= *["'{])/m],
  ["g4", /^[ \t]*((lexer|parser) +)?grammar +\w+ *;/m],
  ["lark", /^(%(import|ignore|declare)\b|[?!]?start *:)/m],
  ["ixml", /^[-@^]?[\w-]+ *:[^\n]*\.[ \t]*$/m],
  ["lark", /^[?!]?\w+ *:/m],
  ["abnf", /^[ \t]*[A-Za-z][\w-]* *=[^\n']*(%[xdb][0-9A-F]| \/ |\bDIGIT\b|\bALPHA\b)/m],
];

/** The format of a notation's text, if it can be told. */
export function guessFormat(text: string): Format | undefined {
  const head = text.slice(0, 20_000);
  return SIGNS.find(([, sign]) => sign.test(head))?.[0];
}
