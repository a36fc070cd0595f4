import type { Diagnostic, LimitName } from "./types.js";

/** Anything that Notare refuses. Its `message` is what the command line shows. */
export class NotareError extends Error {
  override name = "NotareError";
  /** Everything that is wrong; never empty. */
  readonly diagnostics: Diagnostic[];

  constructor(message: string, diagnostics?: Diagnostic[]) {
    super(diagnostics ? message : `error: ${message}`);
    const nothingMore = { place: null, expected: [], help: [], related: [], repair: [] };
    this.diagnostics = diagnostics ?? [{ severity: "error", message, rendered: this.message, ...nothingMore }];
  }
}

/** The text was refused: by the grammar, by a check, or by an error in an action. */
export class InputError extends NotareError {
  override name = "InputError";
  /** Whether the text only ended too early, so that more of it could put it right. */
  incomplete = false;
}

/** The call or the notation is wrong. */
export class SetupError extends NotareError {
  override name = "SetupError";
}

/** A limit was reached. */
export class LimitError extends NotareError {
  override name = "LimitError";
  /** Which one, if it is one that can be set. */
  limit: LimitName | null = null;
}

/** @internal */
export interface Failure {
  kind: "input" | "setup" | "limit";
  message: string;
  diagnostics?: Diagnostic[];
  incomplete?: boolean;
  limit?: LimitName | null;
  /** Which exception of a callback it comes from. */
  thrown?: number | null;
}

/** @internal */
export function errorOf({ kind, message, diagnostics, incomplete = false, limit = null }: Failure): NotareError {
  if (kind === "input") return Object.assign(new InputError(message, diagnostics), { incomplete });
  if (kind === "limit") return Object.assign(new LimitError(message, diagnostics), { limit });
  return new SetupError(message, diagnostics);
}
