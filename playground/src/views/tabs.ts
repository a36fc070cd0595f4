import { element } from "../dom.js";
import { TABS, type Tab } from "../state.js";

const TITLES: Record<Tab, string> = {
  result: "Result",
  exercise: "Exercise",
  tree: "Tree",
  readings: "Readings",
  diagram: "Diagram",
  examples: "Examples",
};

export interface Badge {
  text: string;
  tone: "plain" | "good" | "warn" | "bad";
}

/** The tabs over the results. They are one stop for the Tab key, and arrows choose among them. */
export class Tabs {
  readonly #buttons = new Map<Tab, HTMLButtonElement>();
  readonly #panel: HTMLElement;

  constructor(list: HTMLElement, panel: HTMLElement, choose: (tab: Tab) => void) {
    this.#panel = panel;
    for (const tab of TABS) {
      const attributes = { type: "button", role: "tab", id: `tab-${tab}`, "aria-controls": panel.id };
      const made = element("button", attributes, TITLES[tab], element("span", { class: "badge" }));
      made.addEventListener("click", () => choose(tab));
      made.addEventListener("keydown", (event) => {
        const shown = TABS.filter((it) => !this.#buttons.get(it)?.hidden);
        const at = shown.indexOf(tab);
        const index = { ArrowLeft: at - 1, ArrowRight: (at + 1) % shown.length, Home: 0, End: -1 }[event.key];
        const next = index === undefined || event.altKey ? undefined : shown.at(index);
        if (!next) return;
        event.preventDefault();
        this.#buttons.get(next)?.focus();
        choose(next);
      });
      this.#buttons.set(tab, made);
      list.append(made);
    }
  }

  show(offered: readonly Tab[], chosen: Tab): void {
    for (const [tab, made] of this.#buttons) {
      made.hidden = !offered.includes(tab);
      made.ariaSelected = String(tab === chosen);
      made.tabIndex = tab === chosen ? 0 : -1;
    }
    this.#panel.setAttribute("aria-labelledby", `tab-${chosen}`);
    this.#panel.dataset.tab = chosen;
  }

  mark(tab: Tab, badge: Badge | undefined): void {
    const place = this.#buttons.get(tab)?.lastElementChild;
    if (!place) return;
    place.textContent = badge?.text ?? "";
    place.className = `badge ${badge?.tone ?? ""}`;
  }
}
