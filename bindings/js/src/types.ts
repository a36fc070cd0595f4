// The options and the plain data of the package. Every result here survives `postMessage`.

import type { Node } from "./tree.js";

/** A stretch of a text. Offsets count units of UTF-16 in the string as it was given, as `slice` does. */
export interface Span {
  start: number;
  end: number;
}

/** A stretch of a named text. Lines and columns count from 1, and columns count characters, as messages do. */
export interface Place extends Span {
  file: string;
  line: number;
  column: number;
}

/** One thing that is wrong, or looks so. */
export interface Diagnostic {
  severity: "error" | "warning" | "note";
  /** What is wrong, in one line. */
  message: string;
  place: Place | null;
  /** For a syntax error, what could have come next: literals in their quotes, tokens by name. */
  expected: string[];
  /** Advice, a line for each piece. That of a repair comes last. */
  help: string[];
  /** The other places that it speaks of. */
  related: { place: Place; message: string }[];
  /** The text to put in each stretch, after which the parse goes on. Only editors and `repair` give one. */
  repair: (Span & { text: string })[];
  /** All of it as the command line shows it. */
  rendered: string;
}

export type LimitName = "input" | "depth" | "operations" | "memory" | "expansions" | "search" | "seconds";

/** Bounds on the work for one text. Each is a number, or text such as `"64MiB"`. */
export type Limits = Partial<Record<LimitName, number | string>>;

/** A function that code can call. What its arguments are depends on the notation, so they may have any type. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type HostFunction = (...args: any[]) => unknown;

/** An action in JavaScript. It gets the values of the captures by their names, with `text`, and then the node. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type Action = (captures: any, node: Node) => unknown;

export interface LoadOptions {
  /** Actions by rule or label, each a function or Rhai code. They take the place of the notation's own. */
  actions?: Record<string, Action | string>;
  /** Functions that all its code can call. */
  functions?: Record<string, HostFunction>;
  /** They bound loading, and all work that sets none of its own. */
  limits?: Limits;
  /** For notations from strangers: where no limit on `seconds` is set, it is 10. */
  sandbox?: boolean;
  /** A rule expression to start with, in the place of the notation's `start`. */
  start?: string;
  /** Texts by path, which stand for the files that it extends, uses or has as its `script`. */
  files?: Record<string, string>;
}

export type Format = "toml" | "g4" | "lark" | "abnf" | "ixml";

export interface TextOptions extends LoadOptions {
  /** By default what `path` ends in. With no `path`, `loads` tells it from the text. */
  format?: Format;
  /** What messages call it, and where its own paths start from. The `path` of a bundled notation works too. */
  path?: string;
}

export interface SessionOptions {
  /** Keys to set in `env`. */
  env?: Record<string, unknown>;
  limits?: Limits;
  /** Takes what `print` and `emit` write, with its line ends. By default that goes to the console. */
  print?: (text: string) => void;
  /** Is told of each error in a Code block. By default those are dropped. */
  warn?: (warning: Diagnostic) => void;
}

export interface InputOptions {
  /** What messages call the text. The default is `<input>`. */
  file?: string;
}

export interface ParseOptions extends InputOptions {
  /** Gives a tree for any text, with `error` and `missing` nodes. The node's `errors` says what is wrong. */
  repair?: boolean;
}

/** A notation that comes with Notare. */
export interface Bundled {
  /** What `load` takes. */
  name: string;
  description: string;
  /** Give it to `loads` with an edited `text`, and that still finds the files beside it. */
  path: string;
  text: string;
  /** The inputs of its examples that are not meant to fail. */
  inputs: string[];
  /** For an exercise, the terms of its examples. */
  problems: string[];
}

/** One thing that an example in a notation says, and what came out. */
export interface Trial {
  /** Where the notation says it. */
  place: Place;
  expected: string;
  actual: string;
  passed: boolean;
}

/** The tutor's answer to one line. It has the keys of `notare tutor --format json`. */
export interface Answer {
  /** The answer in words, as the command line shows it. */
  text: string;
  term: string;
  status: "finished" | "ontrack" | "dead" | "unknown";
  diagnosis?: "expected" | "detour" | "buggy" | "inapplicable" | "ambiguous" | "unchanged" | "unknown" | "syntax";
  /** Whether a line of working is right, in an exercise that can tell. */
  correct?: boolean | null;
  /** The steps taken for this line. */
  steps?: string[];
  /** The hint of a buggy step, or why the line had no effect. */
  message?: string;
  /** The places where an ambiguous step fits. */
  options?: string[];
  hint?: { step: string; text: string; path: string[] } | null;
  next?: string[] | null;
  solution?: string[] | null;
  result?: string | null;
  rewrites?: string[];
  state?: string[];
  /** What `:tree FILE.svg` drew. */
  svg?: string;
  /** What `:save FILE` gives, which `tutor({ resume })` takes. */
  work?: string;
}

/** What an editor shows of a text. */
export interface Analysis {
  /** The `file` of the places that lie in this text. An error in a notation may lie in another file. */
  file: string;
  /** In order, with no overlap. Each colour is a token type of the Language Server Protocol, such as `keyword`. */
  colours: (Span & { colour: string })[];
  diagnostics: Diagnostic[];
}

/** A word that can be written at some place. The span is the part of it that has been typed. */
export interface Suggestion extends Span {
  text: string;
  colour: string;
}

/** Plain text about what stands in a span. */
export interface Hover extends Span {
  text: string;
}

/** What the CodeMirror extension asks. An `Editor` is one, and so is an object that asks an `Editor` in a worker. */
export interface EditorService {
  analyse(text: string): Analysis | PromiseLike<Analysis>;
  complete(text: string, at: number): Suggestion[] | PromiseLike<Suggestion[]>;
  hover?(text: string, at: number): Hover | null | PromiseLike<Hover | null>;
}
