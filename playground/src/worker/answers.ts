import type { Node } from "notare-lang";
import { INPUT, type FlatTree, type Questions, type Run, type Text } from "../protocol.js";
import { bounded, MAX_COLOURS, MAX_NODES, MAX_OUTPUT, message, outputOf, problemsOf } from "./bounds.js";
import { lesson } from "./lesson.js";
import { editorOf, notationOf } from "./loaded.js";

const QUIET = { file: INPUT, print: () => {} };

function run({ source, input }: Text): Run {
  const notation = notationOf(source);
  const result: Run = { printed: "", value: "", problems: [] };
  /** A program that fails when it runs may still have a translation, so each part is tried by itself. */
  const attempt = (work: () => string) => {
    try {
      return outputOf(work());
    } catch (error) {
      const known = new Set(result.problems.map(({ rendered }) => rendered));
      result.problems.push(...problemsOf(error).filter(({ rendered }) => !known.has(rendered)));
      return undefined;
    }
  };
  const print = (text: string) => {
    if (result.printed.length <= MAX_OUTPUT) result.printed += text;
  };
  result.value = attempt(() => notation.show(input, { file: INPUT, print })) ?? "";
  result.printed = outputOf(result.printed);
  // A run ends at the first syntax error, where a repair goes on to find them all.
  if (result.problems[0]?.expected.length) {
    const { errors } = notation.parse(input, { ...QUIET, repair: true });
    if (errors.length > 0) return { ...result, problems: bounded(errors) };
  }
  if (notation.hasMacros) result.rewritten = attempt(() => notation.rewrite(input, QUIET));
  else if (notation.hasTemplates) result.translation = attempt(() => notation.translate(input, QUIET));
  return result;
}

function flatten(root: Node): FlatTree {
  const kinds: FlatTree["kinds"] = [];
  const numbers = new Map<string, number>();
  const [kind, parent, from, to]: [number[], number[], number[], number[]] = [[], [], [], []];
  const open: [Node, number][] = [];
  const isRepaired = root.errors.length > 0;
  let isCut = false;
  for (const node of root.descendants()) {
    if ((isCut = kind.length === MAX_NODES)) break;
    const [name, capture] = [node.label ?? node.rule ?? "", node.capture ?? ""];
    const key = `${capture}:${name}`;
    const isError = isRepaired && (name === "error" || name === "missing");
    if (!numbers.has(key)) numbers.set(key, kinds.push({ name, capture, isError }) - 1);
    while (open.length > 0 && open.at(-1)?.[0] !== node.parent) open.pop();
    parent.push(open.at(-1)?.[1] ?? -1);
    open.push([node, kind.length]);
    kind.push(numbers.get(key) ?? 0);
    from.push(node.start);
    to.push(node.end);
  }
  const packed = (column: number[]) => new Int32Array(column);
  return { kinds, kind: packed(kind), parent: packed(parent), from: packed(from), to: packed(to), isRepaired, isCut };
}

export const answers: Questions = {
  summary(source) {
    const { description, hasRules, hasStrategies } = notationOf(source);
    return { description: message(description ?? ""), hasRules, isExercise: hasStrategies };
  },
  run,
  tree: ({ source, input }) => flatten(notationOf(source).parse(input, { ...QUIET, repair: true })),
  readings({ source, input, most }) {
    const { count, readings, ambiguities } = notationOf(source).readings(input, { ...QUIET, most });
    return {
      count,
      readings: readings.map(({ tree, svg, value }) => ({
        svg,
        outline: message(String(tree)),
        value: value && message(value),
      })),
      ambiguities: bounded(ambiguities),
    };
  },
  diagram: (source) => notationOf(source).railroad(),
  examples: (source) =>
    notationOf(source)
      .test()
      .map((trial) => ({ ...trial, expected: message(trial.expected), actual: message(trial.actual) })),
  lesson,
  problem({ source, seed }) {
    const tutor = notationOf(source).tutor({ seed });
    const { term } = tutor.answer();
    tutor.free();
    return term;
  },
  analyse(question) {
    const [editor, text] = editorOf(question);
    const { file, colours, diagnostics } = editor.analyse(text);
    return { file, colours: colours.slice(0, MAX_COLOURS), diagnostics: bounded(diagnostics) };
  },
  complete(question) {
    const [editor, text] = editorOf(question);
    return editor.complete(text, question.at);
  },
  hover(question) {
    const [editor, text] = editorOf(question);
    const hover = editor.hover(text, question.at);
    return hover && { ...hover, text: message(hover.text) };
  },
};
