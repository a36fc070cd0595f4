// The one instance of the WebAssembly: calls into it, calls out of it, and a new start after a trap.

import { errorOf, LimitError, SetupError, type Failure } from "./errors.js";
import type { Diagnostic, SessionOptions } from "./types.js";
import { compare, Crossing, Foreign } from "./values.js";
import { Reader, Writer } from "./wire.js";

interface Exports {
  memory: WebAssembly.Memory;
  /** Makes room for the next message to it, and answers with the address. */
  inbox(length: number): number;
  /** Carries out the request in the inbox, and answers with the address of the reply. */
  serve(): number;
}

/** What the WebAssembly can ask of JavaScript. */
enum Question {
  Call,
  Print,
  Warn,
  Describe,
  Compare,
}

/** A JavaScript function as code calls it. */
export type Callback = (...args: unknown[]) => unknown;

/** Where the output of a call goes. */
export type Listeners = Pick<SessionOptions, "print" | "warn">;

/** A call into the WebAssembly that is under way. */
interface Frame {
  listeners: Listeners;
  values: Crossing;
  /** What callbacks have thrown. If that ends the call, the reply names it by its index. */
  thrown: unknown[];
  /** What a listener has thrown, which ends the call whatever the reply is. */
  interruption?: { thrown: unknown };
}

/** The functions of each notation, by a number. They are held weakly, since one may well refer to its notation. */
const callbacks = new Map<number, WeakRef<Callback[]>>();
const forgotten = new FinalizationRegistry<number>((number) => callbacks.delete(number));
let lastCallbacks = 0;

/** Lets code call `functions` for as long as the caller holds on to them. */
export function offer(functions: Callback[]): number {
  callbacks.set(++lastCallbacks, new WeakRef(functions));
  forgotten.register(functions, lastCallbacks);
  return lastCallbacks;
}

function describe(thrown: unknown): string {
  try {
    return String(thrown instanceof Error ? thrown.message : thrown);
  } catch {
    return "a JavaScript function failed";
  }
}

function limitError(message: string, limit: LimitError["limit"], cause?: unknown): LimitError {
  return Object.assign(new LimitError(message), { limit, cause });
}

let lastEngine = 0;

class Engine {
  readonly number = ++lastEngine;
  /** Set once it has stopped in the middle of a call, after which nothing in it can be trusted. */
  failure?: LimitError;
  readonly #exports: Exports;
  readonly #foreign = new Foreign();
  readonly #frames: Frame[] = [];
  #view: DataView;

  constructor(module: WebAssembly.Module) {
    const notare = {
      now: () => performance.now(),
      release: (number: number) => this.#foreign.release(number),
      ask: (at: number) => this.#answer(this.#reader(at)),
      abandon: (at: number) => {
        throw (this.failure = errorOf(this.#reader(at).json() as Failure) as LimitError);
      },
    };
    this.#exports = new WebAssembly.Instance(module, { notare }).exports as unknown as Exports;
    this.#view = new DataView(this.#exports.memory.buffer);
  }

  #reader(at: number): Reader {
    const { buffer } = this.#exports.memory;
    if (buffer !== this.#view.buffer) this.#view = new DataView(buffer);
    return new Reader(this.#view, at >>> 0);
  }

  #send({ bytes }: Writer): void {
    const at = this.#exports.inbox(bytes.length) >>> 0;
    new Uint8Array(this.#exports.memory.buffer, at, bytes.length).set(bytes);
  }

  call<T>(write: Write, read: Read<T>, listeners: Listeners): T {
    const frame: Frame = { listeners, values: new Crossing(this.#foreign), thrown: [] };
    const request = new Writer();
    try {
      frame.values.compose(() => write(request, frame.values));
      const reply = this.#serve(request, frame);
      if (frame.interruption) throw frame.interruption.thrown;
      if (reply.count() === 0) return read(reply, frame.values);
      const failure = reply.json() as Failure;
      throw typeof failure.thrown === "number" ? frame.thrown[failure.thrown] : errorOf(failure);
    } finally {
      this.#foreign.sweep();
    }
  }

  #serve(request: Writer, frame: Frame): Reader {
    this.#frames.push(frame);
    try {
      // A getter that ran while the request was written may have made a call of its own.
      if (this.failure) throw this.failure;
      this.#send(request);
      return this.#reader(this.#exports.serve());
    } catch (trap) {
      // Engines report the end of their stack as a `RangeError` or an `InternalError`.
      throw (this.failure ??=
        trap instanceof WebAssembly.RuntimeError
          ? limitError(`the WebAssembly has stopped: ${trap.message}`, null, trap)
          : limitError("this is nested too deeply for WebAssembly's stack", "depth", trap));
    } finally {
      this.#frames.pop();
    }
  }

  #answer(question: Reader): void {
    const frame = this.#frames.at(-1) as Frame;
    const kind: Question = question.count();
    let answer = new Writer().count(0);
    try {
      this.#carryOut(kind, question, frame, answer);
    } catch (thrown) {
      if (kind === Question.Print || kind === Question.Warn) frame.interruption ??= { thrown };
      answer = new Writer().count(frame.thrown.push(thrown)).text(describe(thrown));
    }
    if (this.failure) throw this.failure;
    this.#send(answer);
  }

  #carryOut(kind: Question, question: Reader, { listeners, values }: Frame, answer: Writer): unknown {
    if (kind === Question.Print) return listeners.print?.(question.text());
    if (kind === Question.Warn) return listeners.warn?.(question.json() as Diagnostic);
    if (kind === Question.Describe) return answer.text(String(this.#foreign.get(question.count())));
    if (kind === Question.Compare)
      return answer.float(compare(this.#foreign.get(question.count()), values.read(question)));
    const [group, index, isReadByCode] = [question.count(), question.count(), question.count() === 1];
    const args = Array.from({ length: question.count() }, () => values.read(question));
    const callback = callbacks.get(group)?.deref()?.[index];
    if (!callback) throw new SetupError("the notation that had this function is gone");
    this.#foreign.sweep();
    const result = callback(...args);
    return values.compose(() => (isReadByCode ? values.write(answer, result) : values.writeUntouched(answer, result)));
  }
}

type Write = (request: Writer, values: Crossing) => unknown;
type Read<T> = (reply: Reader, values: Crossing) => T;

let compiled: WebAssembly.Module | undefined;
let running: Engine | undefined;

export function isStarted(): boolean {
  return compiled !== undefined;
}

export function start(module: WebAssembly.Module): void {
  if (compiled) return;
  running = new Engine(module);
  compiled = module;
}

function engine(): Engine {
  if (!compiled) throw new SetupError("Notare is not ready: `await init()` first");
  if (!running || running.failure) running = new Engine(compiled);
  return running;
}

/** Carries out one of the requests in `rust/requests.rs`. */
export function call<T>(name: string, write: Write, read: Read<T>, listeners: Listeners = {}): T {
  return engine().call((request, values) => write(request.text(name), values), read, listeners);
}

interface Slot {
  engine: number;
  index: number;
}

function release({ engine, index }: Slot): void {
  if (running?.number === engine && !running.failure)
    call(
      "free",
      (to) => to.count(index),
      () => {},
    );
}

const unreachable = new FinalizationRegistry(release);

/** Owns one object in the WebAssembly, which is freed when this is. */
export class Handle {
  readonly #what: string;
  readonly #again?: () => number;
  #slot?: Slot;

  /** After a trap, `again` makes the object anew. One that has a state cannot be, and is lost. */
  constructor(what: string, index: number, again?: () => number) {
    this.#what = what;
    this.#again = again;
    this.#own(index);
  }

  #own(index: number): Slot {
    this.#slot = { engine: engine().number, index };
    unreachable.register(this, this.#slot, this.#slot);
    return this.#slot;
  }

  get index(): number {
    if (!this.#slot) throw new SetupError(`this ${this.#what} has been freed`);
    if (this.#slot.engine === engine().number) return this.#slot.index;
    if (!this.#again) throw new LimitError(`this ${this.#what} was lost when a run used up the stack or the memory`);
    return this.#own(this.#again()).index;
  }

  free(): void {
    if (!this.#slot) return;
    unreachable.unregister(this.#slot);
    release(this.#slot);
    this.#slot = undefined;
  }
}
