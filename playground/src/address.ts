// Keeps the address bar and the state in step, so that a reload or the Back button loses no work.

import { fromFragment, LinkError, toFragment } from "./link.js";
import { FIRST, STARTERS, type Starter } from "./starters.js";
import type { Store } from "./state.js";

/** Browsers refuse to change the address at the rate of typing. */
const DELAY_MS = 400;

export interface Events {
  /** `starter` is absent for a link that holds a state. */
  opened(starter: Starter | undefined): void;
  failed(message: string): void;
}

export class Address {
  readonly #store: Store;
  readonly #events: Events;
  #timer: number | undefined;
  /** Counts openings. Packing and unpacking take time, and what another opening has overtaken is dropped. */
  #turn = 0;
  #isTooLarge = false;

  constructor(store: Store, events: Events) {
    this.#store = store;
    this.#events = events;
    store.listen(({ isNew }) => {
      this.#forgetSaving();
      if (!isNew) this.#timer = window.setTimeout(() => void this.save(), DELAY_MS);
    });
    addEventListener("hashchange", () => void this.read());
  }

  async read(): Promise<void> {
    const [fragment, turn] = [location.hash.slice(1), ++this.#turn];
    this.#forgetSaving();
    const starter = fragment === "" ? FIRST : STARTERS.find(({ name }) => name === fragment);
    try {
      const state = starter?.state ?? (await fromFragment(fragment));
      if (turn !== this.#turn) return;
      this.#store.open(state);
      this.#events.opened(starter);
    } catch (error) {
      if (!(error instanceof LinkError)) throw error;
      if (turn !== this.#turn) return;
      this.#store.open(FIRST.state);
      this.#events.opened(FIRST);
      this.#events.failed(`${error.message} The first example is shown in its place.`);
    }
  }

  async go({ name }: Starter): Promise<void> {
    if (this.#timer !== undefined) await this.save();
    if (location.hash !== `#${name}`) history.pushState(null, "", `#${name}`);
    await this.read();
  }

  /** Puts the state in the address bar, and gives that address unless the state is too large. */
  async save({ isAskedFor } = { isAskedFor: false }): Promise<string | undefined> {
    const [{ state }, turn] = [this.#store, this.#turn];
    this.#forgetSaving();
    try {
      const link = new URL(`#${await toFragment(state)}`, location.href).href;
      if (turn === this.#turn && state === this.#store.state) history.replaceState(null, "", link);
      this.#isTooLarge = false;
      return link;
    } catch (error) {
      if (!(error instanceof LinkError)) throw error;
      if (isAskedFor || !this.#isTooLarge) this.#events.failed(`${error.message} The address keeps an earlier state.`);
      this.#isTooLarge = true;
      return undefined;
    }
  }

  #forgetSaving(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }
}
