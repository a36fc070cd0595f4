import { button, clipped, element, note } from "../dom.js";
import type { Readings } from "../protocol.js";
import { section } from "./output.js";
import { picture } from "./picture.js";
import { problemsView, type Places } from "./problems.js";
import type { Badge } from "./tabs.js";

export const FIRST_READINGS = 10;
/** The readings of a longer input are counted, but a picture of one would be too wide to read. */
export const LONGEST_DRAWN = 2000;

export function readingsBadge(count: number | bigint): Badge | undefined {
  if (count <= 1) return undefined;
  return { text: count === Infinity ? "∞" : count > 99 ? "99+" : String(count), tone: "warn" };
}

function verdict(count: number | bigint): string {
  if (count === 0) return "This input has no reading.";
  if (count === 1) return "This input has one reading. If it had more, each would be drawn here.";
  const number = count === Infinity ? "infinitely many" : clipped(count.toLocaleString("en"), 400);
  return `This input has ${number} readings. The first is preferred, and gives the result.`;
}

export function readingsView(
  { count, readings, ambiguities }: Readings,
  places: Places,
  more: () => void,
): HTMLElement[] {
  const cards = readings.map(({ svg, outline, value }, index) => {
    const number = element("span", { class: "badge" }, String(index + 1));
    const worth = element(
      "pre",
      {},
      value === null ? "Its actions fail." : value === "" ? "" : `= ${clipped(value, 200)}`,
    );
    return element("li", { class: "card" }, element("div", { class: "head" }, number, worth), picture(svg, outline));
  });
  const hasMore = count > readings.length && readings.length >= FIRST_READINGS;
  return [
    note(verdict(count)),
    ...(count > 0 && readings.length === 0
      ? [note("It is too long to draw. The tab Tree has the preferred reading.")]
      : []),
    element("ol", { class: "list readings", "aria-label": "Readings" }, ...cards),
    ...(hasMore ? [element("p", { class: "more" }, button("Show more readings", more))] : []),
    ...(ambiguities.length > 0 ? [section("Where they differ", problemsView(ambiguities, places))] : []),
  ];
}
