import type { Source } from "./protocol.js";

export const FORMATS = ["toml", "g4", "lark", "abnf", "ixml"] as const;
export type Format = (typeof FORMATS)[number];

export const TABS = ["result", "exercise", "tree", "readings", "diagram", "examples"] as const;
export type Tab = (typeof TABS)[number];

/** All that the page shows follows from this, and a link holds all of it. */
export interface State {
  notation: string;
  format: Format;
  /** The bundled notation that the text began as, whose scripts it can still name; or "". */
  base: string;
  /** In an exercise, the problem. */
  input: string;
  /** A rule expression, or "" for the notation's own start. */
  start: string;
  tab: Tab;
  /** What the student has entered, with `HINT` for each hint that was asked for. */
  lines: string[];
  /** Whether an exercise has the page to itself, with the notation put away. */
  student: boolean;
}

export const BLANK: State = {
  notation: "",
  format: "toml",
  base: "",
  input: "",
  start: "",
  tab: "result",
  lines: [],
  student: false,
};

export function sourceOf({ notation, format, base, start }: State): Source {
  const bundled = format === "toml" ? BUNDLED.find(({ name }) => name === base) : undefined;
  return { text: notation, path: bundled?.path ?? `notation.${format}`, start: start.trim() };
}

export interface Change {
  keys: (keyof State)[];
  /** Whether a link or an example has taken the place of what was there. */
  isNew: boolean;
}

export class Store {
  state: Readonly<State> = BLANK;
  readonly #listeners: ((change: Change) => void)[] = [];

  listen(listener: (change: Change) => void): void {
    this.#listeners.push(listener);
  }

  change(changed: Partial<State>): void {
    const keys = keysOf(changed).filter((key) => changed[key] !== this.state[key]);
    this.state = { ...this.state, ...changed };
    if (keys.length > 0) this.#listeners.forEach((listener) => listener({ keys, isNew: false }));
  }

  open(state: State): void {
    this.state = state;
    this.#listeners.forEach((listener) => listener({ keys: keysOf(state), isNew: true }));
  }
}

function keysOf(state: Partial<State>): (keyof State)[] {
  return Object.keys(state) as (keyof State)[];
}
