import type { Trial } from "notare-lang";
import { clipped, counted, element, note } from "../dom.js";
import type { Source } from "../protocol.js";
import { paged } from "./output.js";
import { placeButton, type Places } from "./problems.js";
import type { Badge } from "./tabs.js";

const HEADER = "[[examples]]\n";
const LONGEST = 2000;

export function examplesBadge(trials: Trial[]): Badge | undefined {
  const passed = trials.filter((it) => it.passed).length;
  if (trials.length === 0) return undefined;
  return { text: `${passed}/${trials.length}`, tone: passed === trials.length ? "good" : "bad" };
}

/** An example as it is written, with a trial for each thing that it says. */
interface Example {
  written: string;
  trials: Trial[];
}

/** A trial knows only its place, so its example is the text from the header above that. */
function examplesOf(trials: Trial[], { text, path }: Source): Example[] {
  const examples = new Map<number | Trial, Example>();
  for (const trial of trials) {
    const { file, line, start, end } = trial.place;
    const reach = Math.max(0, start - LONGEST);
    const found = file === path ? text.slice(reach, start).lastIndexOf(HEADER) : -1;
    const [key, from] = [found < 0 ? trial : reach + found, reach + found + HEADER.length];
    const restOfLine = text
      .slice(end, end + LONGEST)
      .split("\n", 1)
      .join("");
    const elsewhere = file === path ? trial.expected : `${file}:${line}\n${trial.expected}`;
    const written = found < 0 ? elsewhere : text.slice(from, end) + restOfLine;
    const example = examples.get(key) ?? { written, trials: [] };
    if (written.length > example.written.length) example.written = written;
    example.trials.push(trial);
    examples.set(key, example);
  }
  return [...examples.values()];
}

function cardOf({ written, trials }: Example, places: Places): HTMLElement {
  const failed = trials.filter((it) => !it.passed).slice(0, 10);
  const badge = element("span", { class: `badge ${failed[0] ? "bad" : "good"}` }, failed[0] ? "fails" : "passes");
  const go = placeButton((failed[0] ?? trials[0])?.place ?? null, places);
  const row = (title: string, text: string) => [element("dt", {}, title), element("dd", {}, element("pre", {}, text))];
  return element(
    "div",
    { class: "card" },
    element("div", { class: "head" }, badge, element("pre", {}, clipped(written, LONGEST)), go),
    ...failed.map(({ expected, actual }) => element("dl", {}, ...row("expected", expected), ...row("found", actual))),
  );
}

export function examplesView(trials: Trial[], source: Source, places: Places): HTMLElement[] {
  if (trials.length === 0) {
    const sample = element("pre", {}, `${HEADER}input = "1 + 2"\noutput = "3"`);
    return [note("This notation has no examples. In a Notare file they are its tests, and look like this:"), sample];
  }
  const passes = (example: Example) => Number(example.trials.every((it) => it.passed));
  const failingFirst = examplesOf(trials, source).sort((a, b) => passes(a) - passes(b));
  return [
    note(`${trials.filter((it) => it.passed).length} of ${counted(trials.length, "check")} passed.`),
    paged(failingFirst, 50, (example) => cardOf(example, places)),
  ];
}
