// Text and lists of any size, laid out a piece at a time.

import { button, counted, element } from "../dom.js";

const CHARACTERS = 20_000;

export function output(text: string, name = "output"): HTMLElement {
  const shown = element("pre", { class: name }, text.slice(0, CHARACTERS));
  if (text.length <= CHARACTERS) return shown;
  let length = CHARACTERS;
  const rest = element("span", {}, `${counted(text.length - length, "more character")}`);
  const more = button("Show more", () => {
    shown.append(text.slice(length, (length += CHARACTERS)));
    rest.textContent = counted(Math.max(text.length - length, 0), "more character");
    if (length >= text.length) more.remove();
  });
  const save = button("Save it all", () => download(text));
  return element("div", {}, shown, element("p", { class: "more" }, rest, more, save));
}

function download(text: string): void {
  const address = URL.createObjectURL(new Blob([text], { type: "text/plain" }));
  element("a", { href: address, download: "output.txt" }).click();
  URL.revokeObjectURL(address);
}

export function paged<Item>(items: readonly Item[], size: number, render: (item: Item, index: number) => Node) {
  const list = element("ul", { class: "list" });
  const more = button("Show more", extend);
  const footer = element("p", { class: "more" }, more);
  function extend() {
    const from = list.childElementCount;
    list.append(...items.slice(from, from + size).map((item, index) => element("li", {}, render(item, from + index))));
    footer.hidden = list.childElementCount === items.length;
  }
  extend();
  return element("div", {}, list, footer);
}

/** A part of a panel under a small heading. */
export function section(title: string, ...content: Node[]): HTMLElement {
  return element("section", { class: "part", "aria-label": title }, element("h3", {}, title), ...content);
}
