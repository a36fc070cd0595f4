import assert from "node:assert/strict";
import { test } from "node:test";
import { init, load, loads } from "notare-lang";

await init();

const evaluate = (code, env, functions) =>
  loads(`rules.s = '""'`, { actions: { s: code }, functions }).run("", { env });
const SUMS = `skip = '/\\s+/'\ntokens.n = '[0-9]+'\nrules.sum = 'l:sum "+" r:n -> add | n'`;

test("JSON gives what JSON.parse gives", () => {
  const text = '{"b": [1, -2.5, true, null], "a": {"toString": "\\ufeffé🙂", "__proto__": {"x": 1}}, "": []}';
  const value = load("json").run(text);
  assert.deepEqual(value, JSON.parse(text));
  assert.deepEqual(Object.keys(value), ["b", "a", ""]);
  assert.equal(value.a.x, undefined);
  assert.equal(evaluate('env.it["__proto__"].x', { it: value.a }), 1);
});

test("numbers stay exact", () => {
  assert.deepEqual(load("json").run("[9007199254740991, 9007199254740993]"), [2 ** 53 - 1, 9007199254740993n]);
  assert.equal(evaluate("env.n + 1", { n: 2n ** 62n }), 2n ** 62n + 1n);
  const all = [2n ** 100n, -(2n ** 63n), 1e300, -0, NaN, -Infinity];
  assert.deepEqual(evaluate("env.all + []", { all }), all);
  assert.deepEqual(evaluate("env.all.map(|it| type_of(it))", { all: [1, 1.5, undefined] }), ["i64", "f64", "()"]);
});

test("any object passes through as itself", () => {
  const ring = { name: "ring" };
  ring.next = ring;
  const all = [new Date(), new Map(), () => {}, Symbol("s"), new URL("http://localhost"), { a: [1] }, [1], ring];
  const back = evaluate("env.all.map(|it| same(it))", { all }, { same: (it) => it });
  all.forEach((it, index) => assert.equal(back[index], it));
  assert.deepEqual(evaluate("[env.a == env.b, env.a == env.c]", { a: all[1], b: all[1], c: new Map() }), [true, false]);
  assert.equal(evaluate("`${env.it}`", { it: new URL("http://localhost/a") }), "http://localhost/a");
});

test("dates and large integers have an order", () => {
  const env = { early: new Date(1), same: new Date(1), late: new Date(2), huge: 2n ** 70n, map: new Map() };
  const tests = "env.early < env.late, env.early == env.same, env.huge > 5, 1e30 > env.huge, env.map != 5";
  assert.deepEqual(evaluate(`[${tests}]`, env), Array(5).fill(true));
  assert.throws(() => evaluate("env.map < 5", env), { name: "InputError" });
});

test("code changes only its own copy", () => {
  const items = [1];
  assert.deepEqual(evaluate("env.items.push(2); env.items", { items }), [1, 2]);
  assert.deepEqual(items, [1]);
});

test("shared parts and cycles come out once", () => {
  const doubled = evaluate("let a = [1]; for i in 0..100 { a = [a, a] } a");
  assert.equal(doubled[0], doubled[1]);
  const ring = evaluate("let o = object(#{}); o.me = o; o");
  assert.equal(ring.me, ring);
  assert.deepEqual(evaluate("blob(2, 7)"), new Uint8Array([7, 7]));
});

test("an action gets its captures, its text and its node", () => {
  const actions = {
    n: ({ text }, node) => ({ text, start: node.start, around: node.parent.text }),
    add: ({ l, r, text }) => [l, r, text],
  };
  assert.deepEqual(loads(SUMS, { actions }).run("\r\n1 +\r\n2"), [
    { text: "1", start: 2, around: "1" },
    { text: "2", start: 7, around: "1 +\r\n2" },
    "1 +\n2",
  ]);
  assert.throws(() => loads(SUMS, { actions: { ad: () => 1 } }), /did you mean `add`/);
});

test("actions build a deep tree without copying it, and Rhai can read what one gives", () => {
  const made = new Set();
  const add = ({ l }) => {
    assert.ok(typeof l === "string" || made.has(l));
    const node = { l };
    made.add(node);
    return node;
  };
  assert.ok(made.has(loads(SUMS, { actions: { add } }).run(Array(20_000).fill(1).join("+"))));
  assert.equal(loads(SUMS, { actions: { n: ({ text }) => ({ v: +text }), add: "l.v + r.v" } }).run("1 + 2"), 3);
});

test("what a function throws comes out as itself", () => {
  for (const thrown of [new RangeError("mine"), "text", undefined, Object.create(null)]) {
    const fail = () => {
      throw thrown;
    };
    const isIt = (caught) => caught === thrown;
    assert.throws(() => evaluate("try { fail_now() } catch { 1 }", {}, { fail_now: fail }), isIt);
    assert.throws(() => loads(SUMS, { actions: { n: fail } }).run("1"), isIt);
    assert.throws(() => loads(SUMS, { actions: { n: "print(1)" } }).run("1", { print: fail }), isIt);
    const trap = Object.defineProperty({ first: new Date() }, "it", { get: fail, enumerable: true });
    assert.throws(() => evaluate("give()", {}, { give: () => trap }), isIt);
  }
});

test("a function may use Notare itself", () => {
  const [json, own] = [load("json"), { mine: true }];
  const [read, back] = evaluate('[read("[1]"), env.own]', { own }, { read: (text) => json.run(text) });
  assert.deepEqual(read, [1]);
  assert.equal(back, own);
});
