import assert from "node:assert/strict";
import { test } from "node:test";
import { init, load, loads } from "notare-lang";

await init();

const sums = loads(`
  skip = '/\\s+/'
  tokens.number = '[0-9]+'
  rules.sum = 'l:sum op:"+" r:number -> add | "[" number* "]" -> list'`);

test("a node knows its rule, its captures and its neighbours", () => {
  const root = sums.parse("[1 2] +\n 3");
  assert.equal(String(root), '(add l:(list (number "1") (number "2")) op:"+" r:(number "3"))');
  assert.deepEqual([root.rule, root.label, root.capture, root.parent], ["sum", "add", null, null]);
  const [list, op, number] = root.children;
  assert.deepEqual([op.rule, op.capture, op.text], [null, "op", "+"]);
  assert.deepEqual([number.line, number.column], [2, 2]);
  assert.equal(root.get("l"), list);
  assert.equal(list.children[1].parent.parent, root);
  assert.equal(root.get("number"), undefined);
  assert.deepEqual(
    list.getAll("number").map((it) => it.text),
    ["1", "2"],
  );
  assert.deepEqual([...list.descendants()], [list, ...list.children]);
});

test("offsets index the string as it was given", () => {
  const pieces = ["a", "é", "語", "🙂", "\uD800", "\uDC00x", " ", "\n", "\r", "\r\n"];
  let seed = 1;
  const piece = () => pieces[(seed = (seed * 48271) % 2147483647) % pieces.length];
  for (const newlines of ["any", "exact"]) {
    const words = loads(`
      newlines = "${newlines}"
      skip = '/[ \\r\\n]+/'
      rules.all = 'word*'
      tokens.word = '/[^ \\r\\n]+/'`);
    for (let round = 0; round < 100; round++) {
      const mark = round % 3 === 0 ? "\uFEFF" : "";
      const text = `${mark}${Array.from({ length: round * 2 }, piece).join("")}`;
      const expected = Array.from(text.matchAll(/[^ \r\n\uFEFF]+/g), ({ 0: word, index }) => {
        const lines = text.slice(mark.length, index).split(/\r\n?|\n/);
        return [word, index, index + word.length, lines.length, [...lines.at(-1)].length + 1];
      });
      const found = words.parse(text).children.map((it) => [it.text, it.start, it.end, it.line, it.column]);
      assert.deepEqual(found, expected, JSON.stringify(text));
    }
  }
});

test("repair gives a tree for a broken text", () => {
  const text = '\uFEFF["🙂"\r\n 2, 3';
  const root = load("json").parse(text, { repair: true });
  assert.equal([...root.descendants()].filter((it) => it.rule === "missing").length, 2);
  const edits = root.errors.flatMap((it) => it.repair).reverse();
  const repaired = edits.reduce((all, it) => all.slice(0, it.start) + it.text + all.slice(it.end), text);
  assert.deepEqual(load("json").run(repaired), ["🙂", 2, 3]);
  assert.deepEqual(load("json").parse("1", { repair: true }).errors, []);
});

test("a tree outlasts its notation", () => {
  const json = load("json");
  const root = json.parse("[1]");
  json.free();
  json.free();
  assert.equal(root.children[0].rule, "array");
  assert.throws(() => json.parse("1"), /this notation has been freed/);
});
