import assert from "node:assert/strict";
import { test } from "node:test";
import { bundled, init, InputError, load, loads, NotareError, Session, SetupError } from "notare-lang";

await init();

test("every bundled notation passes its examples, also as an edited copy", () => {
  const all = bundled();
  assert.ok(all.length > 20);
  for (const { name, description, path, text, inputs, problems } of all) {
    const copy = loads(`${text}\n# edited`, { path });
    assert.equal(load(name).description, description);
    assert.deepEqual(
      copy.test().filter((trial) => !trial.passed),
      [],
      name,
    );
    if (copy.hasStrategies) assert.ok(copy.tutor(problems[0]).answer().term, name);
    else if (inputs.length > 0 && !copy.hasMacros) assert.ok(copy.parse(inputs[0], { repair: true }).rule, name);
  }
});

test("a failing example has its place and what came out", () => {
  const text = `rules.s = '.+'\nactions.s = 'text.len()'\n[[examples]]\ninput = "ab"\noutput = "3"`;
  const [{ place, ...trial }] = loads(text).test();
  assert.deepEqual(trial, { expected: "3", actual: "2", passed: false });
  assert.equal(text.slice(place.start, place.end), '"3"');
});

test("it reads the formats of other tools", () => {
  const grammars = {
    g4: "grammar G; s: A+ EOF; A: 'a';",
    lark: 'start: "a"+\n%import common.WS\n%ignore WS',
    abnf: 's = 1*"a"\n',
    ixml: 's: "a"+.',
  };
  for (const [format, grammar] of Object.entries(grammars)) {
    assert.equal(loads(grammar, { format }).parse("aa").end, 2, format);
    assert.throws(() => loads(grammar, { path: `x.${format}`, sandbox: true }).parse("b"), InputError);
  }
  assert.throws(() => loads("", { format: "peg" }), /there is no format `peg`/);
});

test("files stand for what a notation names", () => {
  const files = { "./base.toml": `rules.s = '.+'`, "lib/f.rhai": "fn f(x) { x + x }" };
  const text = `extends = "../base.toml"\nscript = "f.rhai"\nactions.s = 'f(text)'`;
  assert.equal(loads(text, { path: "lib/mine", files }).run("ab"), "abab");
  assert.equal(load("base.toml", { files }).run("ab"), "ab");
  assert.throws(() => loads(`extends = "other.toml"`), /other.toml is not among the files given/);
  assert.throws(() => loads(`plugins = ["units"]\nrules.s = '.'`), SetupError);
});

test("start, and actions in Rhai, change a notation", () => {
  assert.equal(load("json", { start: "number", actions: { number: "text.len()" } }).run("100"), 3);
});

test("translate and rewrite keep line ends and a byte order mark", () => {
  const text = `macros = ["s"]\nrules.s = '"a"'\ntemplates.s = 'b'`;
  assert.equal(loads(text).translate("a"), "b");
  assert.equal(loads(text).rewrite("\uFEFF- a 🙂\r\na"), "\uFEFF- b 🙂\r\nb");
});

test("errors have a class, the command line's message and diagnostics", () => {
  const json = load("json");
  assert.throws(
    () => json.run('\uFEFF["🙂",\r\n 2 3]', { file: "order.json" }),
    (error) => {
      assert.ok(error instanceof InputError && error instanceof NotareError && !error.incomplete);
      assert.match(error.message, /^error: expected "," or "\]", found "3"\n --> order.json:2:4\n/);
      assert.deepEqual(error.diagnostics[0].place, { file: "order.json", line: 2, column: 4, start: 12, end: 13 });
      assert.deepEqual(error.diagnostics[0].expected, ['","', '"]"']);
      return true;
    },
  );
  assert.throws(() => json.run("[1,"), { name: "InputError", incomplete: true });
  assert.throws(() => load("jsno"), { name: "SetupError", message: /did you mean `json`/ });
  assert.throws(() => loads("rules.a = 'b'"), { name: "SetupError", message: /notation.toml:1:12/ });
});

test("wrong arguments are refused, and harm nothing", () => {
  const [json, session] = [load("json"), new Session({ env: { kept: 1 } })];
  for (const text of [undefined, null, 5, {}]) assert.throws(() => json.run(text), TypeError);
  assert.throws(() => load("json", { functions: { f: 5 } }), /`f` must be a function/);
  assert.throws(() => load("json", { limits: { second: 1 } }), /did you mean `seconds`/);
  assert.throws(() => load("json", { files: { a: 5 } }), SetupError);
  assert.throws(() => loads(undefined), SetupError);
  assert.throws(() => json.railroad("png"), /there is no form `png`/);
  assert.throws(() => json.generate({ count: -1 }), SetupError);
  assert.throws(() => session.run({}, "1"), TypeError);
  assert.deepEqual(session.env, { kept: 1 });
});

test("every reading of an ambiguous text", () => {
  const minus = loads(`
    rules.e = 'l:e "-" r:e -> sub | [0-9] -> digit'
    actions = { sub = 'l - r', digit = 'parse_int(text)' }`);
  const { count, readings, ambiguities } = minus.readings("5-2-1");
  assert.equal(count, 2);
  assert.deepEqual(
    readings.map(({ tree, value }) => [tree.get("l").text, value]),
    [
      ["5-2", "2"],
      ["5", "4"],
    ],
  );
  assert.match(readings[0].svg, /^<svg/);
  assert.equal(ambiguities[0].severity, "note");
  assert.equal(minus.readings(Array(41).fill(1).join("-"), { most: 0 }).count, 2622127042276492108820n);
  assert.equal(loads(`rules.s = 's | "a"'`).readings("a", { most: 1 }).count, Infinity);
  assert.equal(minus.warnings()[0].severity, "warning");
});

test("the workbench draws, converts and generates", () => {
  const json = load("json");
  assert.match(json.railroad(), /<svg[^]*member/);
  assert.match(json.railroad("html"), /<html/);
  const [converted, sentences] = [loads(json.convert("bnf")), json.generate({ count: 5, seed: 7, maxLength: 40 })];
  assert.equal(sentences.length, 5);
  assert.deepEqual(json.generate({ count: 5, seed: 7, maxLength: 40 }), sentences);
  for (const sentence of sentences) assert.equal(converted.parse(sentence).text, sentence.trim());
});

test("code can tell the time", () => {
  const code = "let t = timestamp(); [type_of(t), t.elapsed >= 0.0, t + 1 > t, ((t + 2) - t).round()]";
  assert.deepEqual(loads(`rules.s = '""'`, { actions: { s: code } }).run(""), ["timestamp", true, true, 2]);
});

test("the format is told from the text", () => {
  for (const text of ["rules.s = '[a]'", "grammar G;\ns : 'a' ;", 'start: "a"', 's: "a".', "s = %x61"]) {
    assert.equal(loads(text).parse("a").text, "a");
  }
});
