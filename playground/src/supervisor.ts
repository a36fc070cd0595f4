// Runs questions in a worker, one at a time, and replaces the worker when one takes too long.

import type { Diagnostic } from "notare-lang";
import type { Engine } from "./engine.js";
import type { Answer, Name, Question, Reply } from "./protocol.js";

/** For one question. */
export const SECONDS = 5;
/** For checking a notation, which searches for ambiguity and runs all of its examples. */
export const CHECK_SECONDS = 20;
/** How long work may go on that nobody waits for. A new worker has to load the notation again, so a short wait pays. */
const GRACE_MS = 700;

/** Like that of every error from here, its message is a sentence for the user. */
export class TimedOut extends Error {}

/** Notare has answered that the notation or the input is wrong. */
export class Refused extends Error {
  constructor(readonly problems: Diagnostic[]) {
    super(problems[0]?.message);
  }
}

interface Task {
  name: Name;
  question: unknown;
  signal: AbortSignal;
  seconds: number;
  resolve(answer: unknown): void;
  reject(reason: unknown): void;
}

export class Supervisor {
  readonly #engine: Promise<Engine>;
  #worker: Promise<Worker> | undefined;
  readonly #waiting: Task[] = [];
  #isBusy = false;

  constructor(engine: Promise<Engine>) {
    this.#engine = engine;
  }

  /** Once `signal` is aborted the promise can only be rejected, so a stale answer never reaches the page. */
  ask<N extends Name>(name: N, question: Question<N>, signal: AbortSignal, seconds = SECONDS): Promise<Answer<N>> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ name, question, signal, seconds, resolve: resolve as Task["resolve"], reject });
      if (!this.#isBusy) void this.#drain();
    });
  }

  async #drain(): Promise<void> {
    this.#isBusy = true;
    for (let task = this.#waiting.shift(); task; task = this.#waiting.shift()) {
      try {
        const worker = await (this.#worker ??= this.#start());
        task.signal.throwIfAborted();
        const answer = await this.#run(worker, task);
        task.signal.throwIfAborted();
        task.resolve(answer);
      } catch (error) {
        task.reject(task.signal.aborted ? task.signal.reason : error);
      }
    }
    this.#isBusy = false;
  }

  /** Waits for the worker's first message, so that starting up counts against no question's time. */
  async #start(): Promise<Worker> {
    const { script, wasm } = await this.#engine;
    const worker = new Worker(script);
    worker.postMessage(wasm);
    return new Promise((resolve, reject) => {
      const fail = (why: string) => reject(new Error(`Notare could not start in this browser: ${why}`));
      worker.onmessage = ({ data }: MessageEvent<Reply>) => {
        if ("answer" in data) resolve(worker);
        else fail("failure" in data ? data.failure : String(data.problems[0]?.message));
      };
      worker.onerror = (event) => fail(event.message || "its worker was refused");
    });
  }

  #run(worker: Worker, { name, question, signal, seconds }: Task): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const timers: number[] = [];
      const settle = () => {
        timers.forEach(clearTimeout);
        signal.removeEventListener("abort", abandon);
        worker.onmessage = worker.onerror = null;
      };
      const stop = (reason: Error) => {
        settle();
        worker.terminate();
        this.#worker = undefined;
        reject(reason);
      };
      const stopAfter = (ms: number) => {
        const reason = new TimedOut(`This took more than ${seconds} seconds, and was stopped.`);
        timers.push(window.setTimeout(() => stop(reason), ms));
      };
      const abandon = () => stopAfter(GRACE_MS);
      // After a trap the module's memory is in no known state, so that worker is not used again.
      const fail = (why: string) => stop(new Error(`Notare failed on this, and was stopped: ${why}`));

      stopAfter(seconds * 1000);
      signal.addEventListener("abort", abandon);
      worker.onerror = (event) => fail(event.message);
      worker.onmessage = ({ data }: MessageEvent<Reply>) => {
        if ("failure" in data) return fail(data.failure);
        settle();
        if ("problems" in data) reject(new Refused(data.problems));
        else resolve(data.answer);
      };
      worker.postMessage({ name, question });
    });
  }
}
