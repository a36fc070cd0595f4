// The top of the page: what to start from, the tour, the link, and notices.

import { Address } from "./address.js";
import { announce, button, byId, clipped, element, fill } from "./dom.js";
import { STARTERS, TOUR, type Starter } from "./starters.js";
import type { Store } from "./state.js";

function notify(text: string | undefined, tone: "plain" | "bad" = "plain"): void {
  const notice = byId("notice", HTMLElement);
  const close = button("✕", () => fill(notice), { "aria-label": "Dismiss" });
  fill(notice, text !== undefined && element("div", { class: tone }, element("p", {}, text), close));
}

function optionsOf(group: string): HTMLOptGroupElement {
  const options = STARTERS.filter((it) => it.group === group).map(({ name, description }) =>
    element("option", { value: name }, clipped(`${name}: ${description.replace(/^Tutor: /, "")}`, 80)),
  );
  return element("optgroup", { label: group }, ...options);
}

export function header(store: Store): Address {
  const list = byId("starters", HTMLSelectElement);
  const share = byId("share", HTMLButtonElement);
  const address = new Address(store, { opened, failed: (message) => notify(message, "bad") });

  function go(name: string): void {
    const starter = STARTERS.find((it) => it.name === name);
    if (starter) void address.go(starter);
  }

  function opened(starter: Starter | undefined): void {
    list.value = starter?.name ?? "";
    steps.forEach((step, index) => (step.ariaCurrent = String(TOUR[index]?.[1] === starter?.name)));
    notify(TOUR.find(([, name]) => name === starter?.name)?.[2]);
    // A student who follows a teacher's link is not on a tour.
    tour.hidden = !starter && store.state.student;
  }

  async function copyLink(): Promise<void> {
    const link = await address.save({ isAskedFor: true });
    if (link === undefined) return;
    try {
      await navigator.clipboard.writeText(link);
    } catch {
      return notify("This browser does not let the page copy. The link is in the address bar.");
    }
    share.textContent = "Copied";
    announce("The link is copied.");
    setTimeout(() => (share.textContent = "Copy link"), 2000);
  }

  const tour = byId("tour", HTMLElement);
  const steps = TOUR.map(([label, name]) => button(label, () => go(name)));
  fill(tour, element("span", {}, "Tour"), ...steps);
  const groups = [...new Set(STARTERS.map(({ group }) => group))];
  fill(list, element("option", { value: "", disabled: "", selected: "" }, "Start from…"), ...groups.map(optionsOf));
  list.addEventListener("change", () => go(list.value));
  share.addEventListener("click", () => void copyLink());
  return address;
}
