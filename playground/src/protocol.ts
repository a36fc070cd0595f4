// What the page asks a worker. Each question holds all that its answer depends on, so any worker can answer it.

import type { Analysis, Answer as Verdict, Diagnostic, Hover, Suggestion, Trial } from "notare-lang";

/** What messages call the input. */
export const INPUT = "input";
/** Among the lines of a student, this one asks for a hint. */
export const HINT = ":hint";

export interface Source {
  text: string;
  /** Its ending gives the format, and its folder the bundled files that it can name. */
  path: string;
  start: string;
}

export interface Text {
  source: Source;
  input: string;
}

export interface Range {
  from: number;
  to: number;
}

/** Notare's own refusal, of the notation or of the input. */
export interface Refusal {
  problems: Diagnostic[];
}

export interface Summary {
  description: string;
  hasRules: boolean;
  isExercise: boolean;
}

export interface Run {
  printed: string;
  value: string;
  translation?: string;
  rewritten?: string;
  problems: Diagnostic[];
}

/** Nodes in the order of the text, parents first. Arrays cross to the page in no time, however deep the tree is. */
export interface FlatTree {
  kinds: { name: string; capture: string; isError: boolean }[];
  kind: Int32Array;
  parent: Int32Array;
  from: Int32Array;
  to: Int32Array;
  isRepaired: boolean;
  /** Whether the last nodes are left out. */
  isCut: boolean;
}

export interface Readings {
  count: number | bigint;
  readings: { svg: string; outline: string; value: string | null }[];
  ambiguities: Diagnostic[];
}

export interface Lesson {
  /** How it stands after the last line. */
  status: Verdict["status"];
  /** One for each line. `isStep` is for a line that named a step, and did not give its result. */
  verdicts: (Verdict & { isStep: boolean })[];
}

export interface Questions {
  summary(source: Source): Summary;
  run(text: Text): Run;
  tree(text: Text): FlatTree;
  readings(question: Text & { most: number }): Readings;
  diagram(source: Source): string;
  examples(source: Source): Trial[];
  lesson(question: Text & { lines: string[] }): Lesson;
  problem(question: { source: Source; seed: number }): string;
  analyse(question: Editing): Analysis;
  complete(question: Editing & { at: number }): Suggestion[];
  hover(question: Editing & { at: number }): Hover | null;
}

/** A question of an editor. With no `input`, it is about the notation's own text. */
export interface Editing {
  source: Source;
  input?: string;
}

export type Name = keyof Questions;
export type Question<N extends Name> = Parameters<Questions[N]>[0];
export type Answer<N extends Name> = ReturnType<Questions[N]>;

export type Reply = { answer: unknown } | Refusal | { failure: string };
