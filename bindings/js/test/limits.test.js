import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { init, LimitError, load, loads, Session } from "notare-lang";

await init();

const acting = (code, options) => loads(`rules.s = '.*'`, { actions: { s: code }, ...options });
const nested = (open, middle, close, depth) => open.repeat(depth) + middle + close.repeat(depth);

/** It must end in order, which a session shows by outlasting it. */
function reaches(limit, work) {
  const witness = new Session({ env: { alive: true } });
  assert.throws(work, { name: "LimitError", limit });
  assert.deepEqual(witness.env, { alive: true });
}

test("each limit holds", () => {
  reaches("seconds", () => acting("loop {}", { limits: { seconds: 0.05, operations: 1e15 } }).run(""));
  reaches("operations", () => acting("loop {}").run("", { limits: { operations: 1000 } }));
  reaches("operations", () =>
    acting("loop {}", { limits: { operations: "1k" } })
      .compile("")
      .run(),
  );
  reaches("memory", () => acting("let a = []; loop { a.push([1]) }").run("", { limits: { memory: "8MiB" } }));
  reaches("input", () => load("json").parse("[1, 2]", { limits: { input: 3 } }));
  reaches("depth", () => load("json").parse(nested("[", "", "]", 1000), { limits: { depth: 50 } }));
  reaches("operations", () => loads(`rules.s = '.'\ncode = 'loop {}'`, { limits: { operations: 1000 } }));
});

test("200,000 brackets give a tree and a value", () => {
  const [json, text] = [load("json"), nested("[", "", "]", 200_000)];
  const root = json.parse(text);
  assert.equal([...root.descendants()].at(-1).start, 199_999);
  assert.ok(String(root).startsWith("(value (array (value"));
  const value = json.run(text);
  let depth = 0;
  for (let it = value; it; it = it[0]) depth++;
  assert.equal(depth, 200_000);
  assert.equal(acting("env.it[0]").run("", { env: { it: value } }), value[0]);
  assert.throws(() => json.parse(text.slice(0, -1)), { name: "InputError", incomplete: true });
  reaches("depth", () => json.show(text));
  assert.equal(json.readings(nested("[", "", "]", 900)).readings[0].value, null);
});

test("deep code and deep grammars give a result or an error", () => {
  const recursive = (body, n) => loads(`rules.s = '""'\nactions.s = 'f(${n})'\ncode = 'fn f(n) { ${body} }'`).run("");
  assert.equal(recursive("if n == 0 { 0 } else { 1 + f(n - 1) }", 200_000), 200_000);
  assert.equal(recursive("if n == 0 { 0 } else { [n].map(|it| f(it - 1))[0] + 1 }", 100), 100);
  reaches("depth", () => recursive("1 + f(n)", 0));
  reaches("depth", () => recursive("[n].map(|it| f(it))", 0));
  reaches("depth", () => recursive("let a = []; for i in 0..n { a = [a] } a.to_string()", 100_000));
  const text = nested("(", "x", ")", 100_000);
  reaches("depth", () => loads(`rules.s = '"(" &s s ")" | "x"'`).parse(text));
  reaches("depth", () =>
    loads(`rules.s = '"(" s ")" -> p | "x"'\nactions.p = { lazy = true, code = 's.value()' }`).run(text),
  );
  reaches("depth", () => load("linear").tutor(`${text} = 1`));
  const chain = Array.from({ length: 3000 }, (_, n) => `rules.r${n} = '"a" r${n + 1} | "b"'`).join("\n");
  assert.equal(loads(`${chain}\nrules.r3000 = '"c"'`).parse(`${"a".repeat(3000)}c`).end, 3001);
  assert.throws(() => loads(`rules.s = '${nested("(", '"a"', ")", 100_000)}'`), /nested more than 200 deep/);
});

test("after one step that takes far too much, all but sessions go on", () => {
  const [json, session, tree] = [load("json"), new Session(), load("json").parse("[1]")];
  const [program, editor] = [acting("twice(env.n)", { functions: { twice: (n) => 2 * n } }).compile(""), json.editor()];
  const huge = acting('let a = ["some text"]; for i in 0..60 { a = [a, a] } a', { limits: { memory: "1MiB" } });
  assert.throws(() => huge.show(""), { name: "LimitError", limit: "memory" });
  assert.deepEqual(json.run("[1]"), [1]);
  assert.equal(program.run({ n: 4 }), 8);
  assert.equal(editor.analyse("[").diagnostics.length, 1);
  assert.equal(tree.children[0].text, "[1]");
  assert.throws(() => session.env, /this session was lost/);
});

test("endless recursion through JavaScript is an error", () => {
  const notation = acting("again()", { functions: { again: () => notation.run("") } });
  assert.throws(
    () => notation.run(""),
    (error) => error instanceof LimitError || error instanceof RangeError,
  );
  assert.equal(load("calc").run("1 + 1"), 2);
});

test("what nothing refers to is freed", async () => {
  setFlagsFromString("--expose-gc");
  const collect = runInNewContext("gc");
  const abandon = () => {
    const [held, notation] = [new Date(), acting("f()", { functions: { f: () => notation.name } })];
    new Session({ env: { held } }).run(notation, "");
    return [new WeakRef(held), new WeakRef(notation)];
  };
  const references = abandon();
  for (let round = 0; round < 50 && references.some((it) => it.deref()); round++) {
    await setTimeout(5);
    collect();
  }
  assert.deepEqual(
    references.map((it) => it.deref()),
    [undefined, undefined],
  );
});
