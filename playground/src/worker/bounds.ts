// How much a stranger's notation may use, and how much of what it makes goes to the page.

import { NotareError, type Diagnostic, type LoadOptions } from "notare-lang";

/** The page keeps the time, by ending the worker. `seconds` is set so that the sandbox's own does not come first. */
export const SANDBOX: LoadOptions = { sandbox: true, limits: { memory: "256MiB", seconds: 600 } };

export const MAX_OUTPUT = 5_000_000;
export const MAX_NODES = 1_000_000;
/** The editor takes all colours in at once, on the page's thread. */
export const MAX_COLOURS = 30_000;
const MAX_PROBLEMS = 200;
const MAX_MESSAGE = 4000;

function cut(text: string, length: number, sign = "…"): string {
  return text.length > length ? text.slice(0, length) + sign : text;
}

export const message = (text: string) => cut(text, MAX_MESSAGE);
export const outputOf = (text: string) => cut(text, MAX_OUTPUT, "\n… (the rest is left out)");

export function bounded(diagnostics: Diagnostic[]): Diagnostic[] {
  return diagnostics.slice(0, MAX_PROBLEMS).map((it) => ({
    ...it,
    message: message(it.message),
    rendered: message(it.rendered),
    help: it.help.map(message),
  }));
}

/** Anything but Notare's own errors is thrown on. */
export function problemsOf(error: unknown): Diagnostic[] {
  if (!(error instanceof NotareError)) throw error;
  return bounded(error.diagnostics);
}
