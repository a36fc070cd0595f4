import type { Diagnostic, Place } from "notare-lang";
import { announce, button, element, note } from "../dom.js";
import { Refused, TimedOut } from "../supervisor.js";
import { paged } from "./output.js";

/** Gives a way to go to a place, if that is in one of the editors. */
export type Places = (place: Place) => (() => void) | undefined;

export function placeButton(place: Place | null, places: Places): HTMLElement | undefined {
  const go = place ? places(place) : undefined;
  return place && go ? button(`Line ${place.line}`, go) : undefined;
}

function card(severity: Diagnostic["severity"], message: string, action?: Node, detail?: Node): HTMLElement {
  const tone = severity === "error" ? "bad" : "warn";
  const badge = element("span", { class: `badge ${tone}` }, severity);
  const head = element("div", { class: "head" }, badge, element("p", {}, message), action);
  return element("div", { class: `card problem ${tone}` }, head, detail);
}

export function problemsView(problems: Diagnostic[], places: Places): HTMLElement {
  return paged(problems, 10, ({ severity, message, place, rendered }) => {
    // The report starts with the message, and its advice on limits is for the command line.
    const lines = rendered.trimEnd().split("\n").slice(message.split("\n").length);
    const report = lines.filter((line) => !line.includes("--limit")).join("\n");
    const detail = report === "" ? undefined : element("pre", { class: "report" }, report);
    return card(severity, message, placeButton(place, places), detail);
  });
}

/** Why a question has no answer. `wait` asks again with more time. */
export function troubleView(error: unknown, places: Places, wait: (() => void) | undefined): HTMLElement {
  const message = error instanceof Error ? error.message : String(error);
  announce(message);
  if (error instanceof Refused) return problemsView(error.problems, places);
  if (!(error instanceof TimedOut)) return card("error", message);
  const advice = note("Notare has been started afresh, and goes on with your next change.");
  return card("error", message, wait && button("Give it a minute", wait), advice);
}
