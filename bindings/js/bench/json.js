// How long Notare and Ohm take to make a tree of 1 MB of JSON. A file may be given in the place of the made-up text.

import { readFileSync } from "node:fs";
import { init, load } from "notare-lang";
import * as ohm from "ohm-js";

// Every rule is lexical and has no cases, and each character class is written in place: Ohm is fastest so.
const OHM = String.raw`Json {
  json = ws value
  value = (string | number | object | array | "true" | "false" | "null") (" " | "\n" | "\r" | "\t")*
  object = "{" ws (member ("," ws member)*)? "}"
  member = string ws ":" ws value
  array = "[" ws (value ("," ws value)*)? "]"
  string = "\"" ("]".."\u{10FFFF}" | " ".."!" | "#".."[" | escape)* "\""
  escape = "\\" ("\"" | "\\" | "/" | "b" | "f" | "n" | "r" | "t" | unicode)
  unicode = "u" hexDigit hexDigit hexDigit hexDigit
  number = "-"? natural ("." "0".."9"+)? (("e" | "E") ("+" | "-")? "0".."9"+)?
  natural = "0" | positive
  positive = "1".."9" "0".."9"*
  ws = (" " | "\n" | "\r" | "\t")*
}`;

function madeUp(bytes) {
  let seed = 1;
  const below = (count) => (seed = (seed * 48271) % 2147483647) % count;
  const words = 'order parser value stream table total width price café 日本語 🙂 "quoted" line\nbreak'.split(" ");
  const many = (most, make) => Array.from({ length: 1 + below(most) }, make);
  const word = () => words[below(words.length)];
  const object = (depth) => Object.fromEntries(many(6, () => [words[below(8)], value(depth)]));
  const value = (depth) =>
    [
      () => many(6, word).join(" "),
      () => many(6, word).join(" "),
      () => below(1e6),
      () => below(1e6) / 64,
      () => [true, false, null][below(3)],
      () => many(6, () => value(depth - 1)),
      () => object(depth - 1),
    ][below(depth > 0 ? 7 : 5)]();
  const records = [];
  for (let length = 0; length < bytes; length += Buffer.byteLength(records.at(-1)) + 2) {
    records.push(JSON.stringify(object(3), null, 2));
  }
  return `[${records.join(",\n")}]`;
}

/** Milliseconds of the first run, and of the best. */
function time(rounds, work) {
  const times = Array.from({ length: rounds }, () => {
    const start = performance.now();
    work();
    return performance.now() - start;
  });
  return { first: times[0], best: Math.min(...times) };
}

await init();
const text = process.argv[2] ? readFileSync(process.argv[2], "utf8") : madeUp(1e6);
const [json, grammar] = [load("json"), ohm.grammar(OHM)];
const times = {
  "Notare, the tree": time(20, () => json.parse(text)),
  "Notare, and every node as an object": time(20, () => Array.from(json.parse(text).descendants())),
  "Notare, the value": time(20, () => json.run(text)),
  "Ohm, the tree": time(5, () => {
    const match = grammar.match(text);
    if (match.failed()) throw new Error(match.shortMessage);
  }),
};
console.log(`${Buffer.byteLength(text)} bytes, Node ${process.version}`);
for (const [name, { first, best }] of Object.entries(times)) {
  const ratio = times["Ohm, the tree"].best / best;
  console.log(`${name.padEnd(36)} first ${first.toFixed(1)} ms, best ${best.toFixed(1)} ms, ${ratio.toFixed(0)} x Ohm`);
}
