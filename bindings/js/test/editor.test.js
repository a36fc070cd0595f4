import "./page.js";
import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { currentCompletions, startCompletion } from "@codemirror/autocomplete";
import { forEachDiagnostic } from "@codemirror/lint";
import { EditorView } from "@codemirror/view";
import { init, load, notationEditor } from "notare-lang";
import { notare, refresh } from "notare-lang/codemirror";

await init();

const painted = (text, { colours }) => colours.map(({ start, end, colour }) => `${text.slice(start, end)}:${colour}`);

function open(t, doc, service) {
  const view = new EditorView({ doc, extensions: notare(service, { delay: 0 }), parent: globalThis.document.body });
  t.after(() => view.destroy());
  return view;
}

async function until(look) {
  for (let round = 0; round < 2000; round++, await setTimeout(5)) if (look()) return;
  assert.fail(`it never came true: ${look}`);
}

function lints(view) {
  const all = [];
  forEachDiagnostic(view.state, (lint) => all.push(lint));
  return all;
}

test("an editor answers in offsets of the string given", () => {
  const editor = load("lox").editor();
  const text = '\uFEFF// 🙂\r\nvar size = "🙂";\r\nprint size + si';
  assert.deepEqual(painted(text, editor.analyse(text)).slice(0, 3), ["// 🙂:comment", "var:keyword", "size:variable"]);
  const suggestion = editor.complete(text, text.length).find((it) => it.text === "size");
  assert.deepEqual([suggestion.start, suggestion.end], [text.length - 2, text.length]);
  assert.equal(editor.hover(text, text.lastIndexOf("size") + 1).start, text.lastIndexOf("size"));
  assert.equal(editor.analyse(text.slice(1)).colours[0].start, 0);
  assert.deepEqual(editor.complete("print 1; // a", 1000), []);
});

test("a notation file has errors, failing examples, completion and colours", () => {
  const editor = notationEditor();
  const text = `[rules] # all\r\nsum = 'l:term "+" -> add'\r\nterm = 'trem'\r\n[actions]\r\nadd = 'if l { f(1) }'`;
  const analysis = editor.analyse(text);
  const { place, help } = analysis.diagnostics[0];
  assert.deepEqual([place.file, text.slice(place.start, place.end)], [analysis.file, "trem"]);
  assert.match(help[0], /did you mean `term`/);
  assert.deepEqual(
    editor.complete(text, place.start + 1).map((it) => it.text),
    ["sum", "term"],
  );
  assert.deepEqual(painted(text, analysis), [
    ...["[rules]:keyword", "# all:comment", "sum:function", "l:parameter", '"+":string', "-> add:enumMember"],
    ...["term:function", "[actions]:keyword", "add:function", "if:keyword", "f:function", "1:number"],
  ]);
  const failing = editor.analyse(`rules.s = '"a"'\n[[examples]]\ninput = "b"`);
  assert.match(failing.diagnostics[0].message, /this example fails/);
  const lark = 'start: A "b" // c';
  assert.deepEqual(painted(lark, notationEditor({ format: "lark" }).analyse(lark)), [
    "A:type",
    '"b":string',
    "// c:comment",
  ]);
});

test("CodeMirror shows colours and errors, and repairs them", async (t) => {
  const view = open(t, "print 1", load("lox"));
  await until(() => lints(view).length === 1);
  assert.equal(view.dom.querySelector(".cm-notare-keyword").textContent, "print");
  const [repair] = lints(view)[0].actions;
  repair.apply(view);
  repair.apply(view);
  assert.equal(view.state.doc.toString(), "print 1;");
  await until(() => lints(view).length === 0);
});

test("CodeMirror completes", async (t) => {
  const view = open(t, "var size; print si", load("lox"));
  view.dispatch({ selection: { anchor: view.state.doc.length } });
  startCompletion(view);
  await until(() => currentCompletions(view.state).length > 0);
  assert.equal(currentCompletions(view.state)[0].label, "size");
});

test("a service may be slow, change or fail", async (t) => {
  const [editor, asked] = [load("json").editor(), []];
  const analyse = (text) => new Promise((resolve, reject) => asked.push({ text, resolve, reject }));
  const view = open(t, "[1 2 3 4", { analyse, complete: async () => [] });
  await until(() => asked.length === 1);
  view.dispatch({ changes: { from: 1, to: 8, insert: "]" } });
  view.dispatch({ changes: { from: 1, insert: "7" } });
  asked[0].resolve(editor.analyse(asked[0].text));
  await until(() => asked.length === 2);
  assert.deepEqual([asked[1].text, lints(view)], ["[7]", []]);
  asked[1].resolve(globalThis.structuredClone(editor.analyse("[7]")));
  await until(() => view.dom.querySelector(".cm-notare-number"));
  refresh(view);
  await until(() => asked.length === 3);
  asked[2].reject(new Error("the worker is gone"));
  await until(() => lints(view)[0]?.message === "the worker is gone");
});
