import type { Trial } from "notare-lang";
import { clipped, counted, element, note } from "../dom.js";
import type { Source } from "../protocol.js";
import { paged } from "./output.js";
import { placeButton, type Places } from "./problems.js";
import type { Badge } from "./tabs.js";

const HEADER = "[[examples]]\n";
const LONGEST = 1000;

export function examplesBadge(trials: Trial[]): Badge | undefined {
  const passed = trials.filter((it) => it.passed).length;
  if (trials.length === 0) return undefined;
  return { text: `${passed}/${trials.length}`, tone: passed === trials.length ? "good" : "bad" };
}

/** The example as it is written, as far as the line that this trial is about. */
function excerpt({ place, expected }: Trial, { text, path }: Source): string {
  if (place.file !== path) return `${place.file}:${place.line}\n${expected}`;
  const lineEnd = text.indexOf("\n", place.end);
  const before = text.slice(Math.max(0, place.start - LONGEST), lineEnd < 0 ? undefined : lineEnd);
  const header = before.lastIndexOf(HEADER);
  return header < 0 ? expected : before.slice(header + HEADER.length);
}

export function examplesView(trials: Trial[], source: Source, places: Places): HTMLElement[] {
  if (trials.length === 0) {
    const sample = element("pre", {}, `${HEADER}input = "1 + 2"\noutput = "3"`);
    return [note("This notation has no examples. In a Notare file they are its tests, and look like this:"), sample];
  }
  const failed = trials.filter((it) => !it.passed);
  const list = paged([...failed, ...trials.filter((it) => it.passed)], 50, (trial) => {
    const badge = element("span", { class: `badge ${trial.passed ? "good" : "bad"}` }, trial.passed ? "passes" : "fails");
    const written = element("pre", {}, clipped(excerpt(trial, source), LONGEST));
    const row = (title: string, text: string) => [element("dt", {}, title), element("dd", {}, element("pre", {}, text))];
    const head = element("div", { class: "head" }, badge, written, placeButton(trial.place, places));
    const difference = !trial.passed && element("dl", {}, ...row("expected", trial.expected), ...row("found", trial.actual));
    return element("div", { class: "card" }, head, difference);
  });
  return [note(`${trials.length - failed.length} of ${counted(trials.length, "check")} passed.`), list];
}
