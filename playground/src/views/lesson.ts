// The page for a student. Its controls stay in place from one answer to the next, so that they keep the focus.

import { announce, button, element, fill } from "../dom.js";
import { HINT, type Lesson } from "../protocol.js";
import type { Store } from "../state.js";

type Verdict = Lesson["verdicts"][number];
type Judgement = [label: string, tone: "good" | "warn" | "bad", explanation?: string];

const FIELD = { autocomplete: "off", autocapitalize: "off", spellcheck: "false", maxlength: "1000" };

function judgement({ diagnosis, correct, status, message, options, isStep }: Verdict): Judgement {
  switch (diagnosis) {
    case "expected":
      return ["Right", "good", message];
    case "detour":
      if (status === "dead") return ["A dead end", "warn", "It is sound, but the method cannot go on from here."];
      return correct && !isStep ? ["Right", "good", message] : ["A detour", "warn", "It is sound, but not the method."];
    case "buggy":
      return ["A mistake", "bad", message];
    case "unchanged":
      return ["No change", "warn", message];
    case "ambiguous":
      return ["Where?", "warn", `This step fits in several places: ${options?.join(", ")}`];
    case "inapplicable":
      return ["Does not fit", "bad", message];
    case "syntax":
      return ["Unreadable", "warn", message];
    default:
      return correct === false ? ["Wrong", "bad", message] : ["Not followed", "warn", message];
  }
}

function rowOf(line: string, verdict: Verdict): HTMLElement {
  if (line === HINT) {
    const text = verdict.hint?.text ?? verdict.message ?? "There is no step left to take.";
    return element("li", { class: "hint" }, element("p", {}, element("b", {}, "Hint "), text));
  }
  const [label, tone, explanation] = judgement(verdict);
  const isTaken = verdict.diagnosis === "expected" || verdict.diagnosis === "detour";
  return element(
    "li",
    { class: isTaken ? "taken" : "refused" },
    element("span", { class: "term" }, verdict.isStep && isTaken ? verdict.term : line),
    element("span", { class: `badge ${tone}` }, label),
    verdict.isStep && isTaken && element("p", {}, `by ${line}`),
    explanation !== undefined && element("p", { class: tone }, explanation),
  );
}

export class LessonView {
  readonly element: HTMLElement;
  readonly #store: Store;
  readonly #title = element("h2");
  readonly #problem = element("input", { id: "problem", class: "term", ...FIELD });
  readonly #lines = element("ol", { class: "lines", "aria-label": "Your lines" });
  readonly #outcome = element("div");
  readonly #line = element("input", {
    class: "term",
    "aria-label": "Your next line",
    placeholder: "Your next line",
    ...FIELD,
  });
  readonly #form = element("form", {}, this.#line, element("button", { class: "primary" }, "Check"));
  readonly #hint = button("Hint", () => this.#add(HINT));
  readonly #undo = button("Undo", () => this.#takeBack());
  readonly #another: HTMLButtonElement;
  readonly #notation = button("", () => this.#store.change({ student: !this.#store.state.student }), {
    class: "quiet",
  });

  constructor(store: Store, newProblem: () => void) {
    this.#store = store;
    this.#another = button("New problem", newProblem);
    this.#problem.addEventListener("change", () => store.change({ input: this.#problem.value, lines: [] }));
    this.#form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#add(this.#line.value.trim());
      this.#line.value = "";
    });
    this.element = element(
      "div",
      { class: "lesson" },
      this.#title,
      element("label", { for: "problem" }, "Problem"),
      this.#problem,
      this.#lines,
      this.#outcome,
      this.#form,
      element("div", { class: "tools" }, this.#hint, this.#undo, this.#another, this.#notation),
    );
  }

  clear(): void {
    this.#line.value = "";
    fill(this.#lines);
  }

  show(description: string, { status, verdicts }: Lesson): void {
    const rows = verdicts.map((verdict, index) => rowOf(this.#store.state.lines[index] ?? "", verdict));
    const isSolved = status === "finished";
    const hadFocus = this.#form.contains(document.activeElement);
    fill(this.#lines, ...rows);
    fill(this.#outcome, isSolved && element("p", { class: "solved" }, "Solved."));
    this.#frame(description, isSolved);
    if (isSolved && hadFocus) this.#another.focus();
    if (this.element.contains(document.activeElement)) document.activeElement?.scrollIntoView({ block: "nearest" });
    announce(isSolved ? "Solved." : Array.from(rows.at(-1)?.children ?? [], (it) => it.textContent).join(". "));
  }

  showTrouble(description: string, trouble: HTMLElement): void {
    const { lines } = this.#store.state;
    if (this.#lines.childElementCount > lines.length) fill(this.#lines);
    fill(this.#outcome, trouble);
    this.#frame(description, false);
  }

  #frame(description: string, isSolved: boolean): void {
    const { input, lines, student } = this.#store.state;
    const title = description.replace(/^Tutor: | such as .*?(?= to |$)/g, "") || "Exercise";
    this.#title.textContent = title.charAt(0).toUpperCase() + title.slice(1);
    this.#problem.value = input.slice(0, 10_000);
    this.#form.hidden = isSolved;
    // Not `disabled`, which would drop the focus from a button that has just been pressed.
    this.#hint.ariaDisabled = String(isSolved);
    this.#undo.ariaDisabled = String(lines.length === 0);
    this.#notation.textContent = student ? "Show the notation" : "Hide the notation";
  }

  #add(line: string): void {
    const { lines } = this.#store.state;
    const isNeedless = line === HINT && (lines.at(-1) === HINT || this.#form.hidden);
    if (line !== "" && !isNeedless) this.#store.change({ lines: [...lines, line] });
  }

  /** Takes back the last line that the student wrote, with the hints after it. */
  #takeBack(): void {
    const { lines } = this.#store.state;
    const last = lines.map((line) => line !== HINT).lastIndexOf(true);
    if (lines.length > 0) this.#store.change({ lines: lines.slice(0, Math.max(last, 0)) });
  }
}
