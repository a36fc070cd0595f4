import assert from "node:assert/strict";
import { test } from "node:test";
import { bundled, init, load, loads, Session } from "notare-lang";

await init();

const acting = (code, options) => loads(`rules.s = '.*'`, { actions: { s: code }, ...options });

test("a session keeps env from one text and one notation to the next", () => {
  const session = new Session({ env: { total: 100 } });
  assert.equal(session.run(acting("env.total += parse_int(text); env.total"), "20"), 120);
  session.set({ rate: 2 });
  assert.equal(session.run(acting("env.total * env.rate"), ""), 240);
  assert.deepEqual(session.env, { total: 120, rate: 2 });
  session.clear();
  assert.deepEqual(session.env, {});
});

test("output goes to print, to streams, or to the console by lines", (t) => {
  const [printed, notation] = [[], acting('emit("a"); print("b"); emit("log", input("in")); emit("c")')];
  const use = (session) => {
    session.takeStream("log");
    session.setInput("in", "text");
    session.run(notation, "");
    assert.equal(session.takeStream("log"), "text");
  };
  use(new Session({ print: (text) => printed.push(text) }));
  assert.equal(printed.join(""), "ab\nc");
  const log = t.mock.method(console, "log", () => {});
  use(new Session());
  assert.deepEqual(
    log.mock.calls.map((call) => call.arguments[0]),
    ["ab", "c"],
  );
});

test("an error in a Code block is a warning", () => {
  const warnings = [];
  loads(`rules.s = '{ 1 / (text_of_nothing() ?? 0) > 0 } "a" | "a"'`, {
    functions: { text_of_nothing: () => null },
  }).parse("a", { warn: (warning) => warnings.push(warning.message) });
  assert.match(warnings.join(), /zero/i);
});

test("definitions last, and can be drawn", () => {
  let printed = "";
  const [session, eden] = [new Session({ print: (text) => (printed += text) }), load("eden")];
  session.run(eden, "area is width * 2; width = 3;");
  session.run(eden, "width = 5; writeln(area);");
  assert.equal(printed, "10\n");
  assert.match(session.drawDefinitions(), /<svg[^]*area/);
});

test("names last if the session keeps them", () => {
  let printed = "";
  const [session, lox] = [new Session({ print: (text) => (printed += text) }), load("lox")];
  session.keepNames();
  session.run(lox, "var a = 4;");
  session.run(lox, "print a;");
  assert.equal(printed, "4\n");
});

test("a session at work refuses more work", () => {
  const session = new Session();
  assert.throws(() => session.run(acting("f()", { functions: { f: () => session.env } }), ""), /is at work/);
  assert.equal(session.run(acting("f()", { functions: { f: () => session.free() } }), ""), null);
  assert.throws(() => session.env, /has been freed/);
});

test("a program reads only its fields, and keeps nothing", () => {
  const program = load("where").compile("price * count");
  assert.deepEqual(program.fields, ["count", "price"]);
  class Order {
    price = 3;
    get count() {
      return 4;
    }
    get other() {
      throw new Error("this is not to be read");
    }
  }
  assert.equal(program.run(new Order()), 12);
  assert.equal(program.run({ price: 3 }), null);
  assert.equal(
    load("where")
      .compile("price * count", { env: { count: 2 } })
      .run({ price: 3 }),
    6,
  );
  assert.throws(() => program.run(null), TypeError);
});

test("a program may run itself", () => {
  const functions = { again: (n) => program.run({ n }) };
  const program = acting("if env.n == 0 { 1 } else { again(env.n - 1) * env.n }", { functions }).compile("");
  assert.equal(program.run({ n: 5 }), 120);
});

test("the tutor diagnoses, hints, draws, saves and reloads", () => {
  const linear = load("linear");
  const tutor = linear.tutor("3 * x + 2 = 11");
  assert.equal(tutor.answer("> 3 * x = 13").diagnosis, "buggy");
  assert.equal(tutor.answer("> 3 * x = 9").status, "ontrack");
  assert.match(tutor.answer(":hint").text, /^Hint: Divide both sides by 3\./);
  assert.match(tutor.answer(":tree a.svg").svg, /<svg/);
  assert.equal(linear.tutor({ resume: tutor.answer(":save a").work }).answer().term, "3 * x = 9");
  const { text, path } = bundled().find((it) => it.name === "linear");
  tutor.reload(loads(text.replaceAll("Divide both", "Split both"), { path }));
  assert.match(tutor.answer(":hint").hint.text, /^Split both/);
  assert.equal(tutor.answer(":undo").term, "3 * x = 11 - 2");
  assert.equal(linear.tutor({ seed: 3 }).answer().term, linear.tutor({ seed: 3 }).answer().term);
  assert.throws(() => load("json").tutor("1"), /has no steps or strategies/);
});
