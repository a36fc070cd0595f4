// Keeps the tabs and their panel up with the state.

import type { Place, Trial } from "notare-lang";
import { announce, byId, fill, note } from "./dom.js";
import type { Box } from "./editors/box.js";
import type { InputEditor } from "./editors/input.js";
import { INPUT, type Name, type Question, type Summary } from "./protocol.js";
import { sourceOf, type Change, type Store, type Tab } from "./state.js";
import { CHECK_SECONDS, SECONDS, type Supervisor } from "./supervisor.js";
import { examplesBadge, examplesView } from "./views/examples.js";
import { LessonView } from "./views/lesson.js";
import { picture } from "./views/picture.js";
import { troubleView, type Places } from "./views/problems.js";
import { FIRST_READINGS, LONGEST_DRAWN, readingsBadge, readingsView } from "./views/readings.js";
import { runView } from "./views/run.js";
import { Tabs } from "./views/tabs.js";
import { TreeView } from "./views/tree.js";

const PATIENT_SECONDS = 60;

function tabsOf({ hasRules, isExercise }: Summary): [Tab, ...Tab[]] {
  const forRules = ["result", "tree", "readings", "diagram"] as const;
  return isExercise ? ["exercise", ...(hasRules ? forRules : []), "examples"] : [...forRules, "examples"];
}

/** One answer to one state. It is given up when the state changes. */
interface Round {
  signal: AbortSignal;
  seconds: number;
  readings: number;
}

export class Results {
  readonly #panel = byId("panel", HTMLElement);
  readonly #store: Store;
  readonly #workers: Record<"running" | "checking", Supervisor>;
  readonly #input: InputEditor;
  readonly #places: Places;
  readonly #tabs: Tabs;
  readonly #tree: TreeView;
  readonly #treeNote = note("");
  readonly #lesson: LessonView;
  /** That of the last notation that could be loaded, so that the page keeps its shape during an edit. */
  #summary: Summary = { description: "", hasRules: true, isExercise: false };
  #round = new AbortController();
  /** The examples depend on the notation alone, so one trial of them serves many rounds. */
  #examples: { trials: Promise<Trial[]>; wanted: AbortController } | undefined;

  constructor(store: Store, workers: Record<"running" | "checking", Supervisor>, input: InputEditor, notation: Box) {
    this.#store = store;
    this.#workers = workers;
    this.#input = input;
    this.#tabs = new Tabs(byId("tabs", HTMLElement), this.#panel, (tab) => store.change({ tab }));
    this.#tree = new TreeView(input.box);
    this.#lesson = new LessonView(store, () => void this.#newProblem());
    input.onSelect = (selection) => this.#tree.follow(selection);
    this.#places = ({ file, start, end }: Place) => {
      const box = file === INPUT ? input.box : file === sourceOf(store.state).path ? notation : undefined;
      return box && (() => box.select({ from: start, to: end }));
    };
  }

  update({ keys, isNew }: Change): void {
    if (keys.some((key) => ["notation", "format", "base"].includes(key))) this.#forgetExamples();
    if (isNew) {
      const isExercise = this.#store.state.tab === "exercise";
      this.#summary = { description: "", hasRules: !isExercise, isExercise };
      this.#tabs.mark("readings", undefined);
      this.#tabs.mark("examples", undefined);
      this.#lesson.clear();
      fill(this.#panel, note("Loading…"));
    }
    if (keys.includes("tab")) this.#panel.scrollTo(0, 0);
    void this.#refresh();
  }

  async #refresh(options: Partial<Round> = {}): Promise<void> {
    this.#round.abort();
    this.#round = new AbortController();
    const round = { signal: this.#round.signal, seconds: SECONDS, readings: FIRST_READINGS, ...options };
    this.#panel.ariaBusy = "true";
    this.#tree.unlink();
    let tab = this.#arrange();
    let isLoaded = false;
    try {
      this.#summary = await this.#ask("summary", sourceOf(this.#store.state), round);
      isLoaded = true;
      if (this.#store.state.student && !this.#summary.isExercise) return this.#store.change({ student: false });
      tab = this.#arrange();
      if (!this.#store.state.student) this.#markExamples(round.seconds);
      await this.#show(tab, round);
    } catch (error) {
      if (round.signal.aborted) return;
      this.#showTrouble(error, isLoaded && tab === "exercise", round);
      this.#tabs.mark("readings", undefined);
      if (isLoaded) return;
      this.#tabs.mark("examples", undefined);
      // What is wrong with a notation is marked in its text, so that must be in view.
      return this.#store.change({ student: false });
    } finally {
      if (!round.signal.aborted) this.#panel.ariaBusy = "false";
    }
    if (tab !== "readings") await this.#markReadings(round);
  }

  /** For a button in the panel, which the answer will take away. */
  #askAgain(options: Partial<Round>): void {
    this.#panel.focus();
    void this.#refresh(options);
  }

  #ask<N extends Name>(name: N, question: Question<N>, { signal, seconds }: Round) {
    return this.#workers.running.ask(name, question, signal, seconds);
  }

  /** Gives the page the shape that the notation calls for, and answers with the tab to show. */
  #arrange(): Tab {
    const [{ state }, { hasRules, isExercise }] = [this.#store, this.#summary];
    const offered = tabsOf(this.#summary);
    const isStudent = isExercise && state.student;
    const tab = offered.includes(state.tab) && !isStudent ? state.tab : offered[0];
    this.#tabs.show(offered, tab);
    document.body.classList.toggle("exercise", tab === "exercise" || (isExercise && !hasRules));
    document.body.classList.toggle("student", isStudent);
    return tab;
  }

  async #show(tab: Tab, round: Round): Promise<void> {
    const { state } = this.#store;
    const text = { source: sourceOf(state), input: state.input };
    switch (tab) {
      case "result": {
        const run = await this.#ask("run", text, round);
        this.#input.showRunErrors(run.problems);
        announce(run.problems[0]?.message ?? "The input is accepted.");
        return this.#put(...runView(run, this.#places));
      }
      case "tree": {
        const tree = await this.#ask("tree", text, round);
        this.#treeNote.textContent = tree.isCut
          ? "This tree is very large, and its last nodes are left out."
          : "The input has errors. This is its tree after repair.";
        this.#treeNote.hidden = !tree.isCut && !tree.isRepaired;
        this.#put(this.#treeNote, this.#tree.element);
        return this.#tree.show(tree, text.input, this.#input.box.selection);
      }
      case "readings": {
        const most = text.input.length > LONGEST_DRAWN ? 0 : round.readings;
        const found = await this.#ask("readings", { ...text, most }, round);
        const more = () => this.#askAgain({ seconds: round.seconds, readings: most * 2 });
        this.#tabs.mark("readings", readingsBadge(found.count));
        return this.#put(...readingsView(found, this.#places, more));
      }
      case "diagram": {
        const svg = await this.#ask("diagram", text.source, round);
        return this.#put(picture(svg, "Railroad diagrams of the notation's rules"));
      }
      case "examples": {
        const trials = await this.#trials(round.seconds);
        round.signal.throwIfAborted();
        return this.#put(...examplesView(trials, text.source, this.#places));
      }
      case "exercise": {
        const lesson = await this.#ask("lesson", { ...text, lines: state.lines }, round);
        this.#put(this.#lesson.element);
        return this.#lesson.show(this.#summary.description, lesson);
      }
    }
  }

  /** What is in the panel already is left there, since moving an element takes the focus from it. */
  #put(...parts: HTMLElement[]): void {
    const { children } = this.#panel;
    if (parts.length !== children.length || parts.some((part, at) => part !== children[at]))
      fill(this.#panel, ...parts);
  }

  #showTrouble(error: unknown, isInLesson: boolean, round: Round): void {
    const wait = () => {
      this.#forgetExamples();
      this.#askAgain({ seconds: PATIENT_SECONDS, readings: round.readings });
    };
    const trouble = troubleView(error, this.#places, round.seconds < PATIENT_SECONDS ? wait : undefined);
    if (!isInLesson) return this.#put(trouble);
    // The student must still be able to undo the line, or change the problem.
    this.#put(this.#lesson.element);
    this.#lesson.showTrouble(this.#summary.description, trouble);
  }

  #trials(seconds: number): Promise<Trial[]> {
    if (!this.#examples) {
      const [source, wanted] = [{ ...sourceOf(this.#store.state), start: "" }, new AbortController()];
      const trials = this.#workers.checking.ask("examples", source, wanted.signal, Math.max(seconds, CHECK_SECONDS));
      this.#examples = { trials, wanted };
    }
    return this.#examples.trials;
  }

  #forgetExamples(): void {
    this.#examples?.wanted.abort();
    this.#examples = undefined;
  }

  #markExamples(seconds: number): void {
    const trials = this.#trials(seconds);
    void trials
      .then(examplesBadge, () => undefined)
      .then((badge) => trials === this.#examples?.trials && this.#tabs.mark("examples", badge));
  }

  /** Counting can take cubic time, so it is done unasked only for a short input. */
  async #markReadings(round: Round): Promise<void> {
    const { state } = this.#store;
    const question = { source: sourceOf(state), input: state.input, most: 0 };
    const isCheap = this.#summary.hasRules && state.input.length <= LONGEST_DRAWN;
    const found = isCheap ? await this.#ask("readings", question, round).catch(() => undefined) : undefined;
    if (!round.signal.aborted) this.#tabs.mark("readings", found && readingsBadge(found.count));
  }

  async #newProblem(): Promise<void> {
    const round = { signal: this.#round.signal, seconds: SECONDS, readings: FIRST_READINGS };
    const question = { source: sourceOf(this.#store.state), seed: Math.floor(Math.random() * 2 ** 32) };
    try {
      this.#store.change({ input: await this.#ask("problem", question, round), lines: [] });
    } catch (error) {
      if (!round.signal.aborted) this.#showTrouble(error, true, round);
    }
  }
}
