import { element, note } from "../dom.js";
import type { Run } from "../protocol.js";
import { output, paged, section } from "./output.js";
import { drawingsIn, picture } from "./picture.js";
import { problemsView, type Places } from "./problems.js";

/** A value of up to this many characters is set large. */
const SHORT = 24;

/** Text, with the SVG in it drawn. */
function shown(title: string, text: string | undefined): HTMLElement[] {
  if (!text) return [];
  const { drawings, rest } = drawingsIn(text);
  const isShort = title === "Value" && text.length <= SHORT && !text.includes("\n");
  if (drawings.length === 0) return [section(title, output(text, isShort ? "short" : "output"))];
  const pictures = paged(drawings, 4, (svg) =>
    element("div", { class: "drawing" }, picture(svg, "The notation's drawing")),
  );
  const source = element("details", {}, element("summary", {}, "As text"), output(text));
  return [section("Drawing", pictures, source), ...(rest.trim() === "" ? [] : [section(title, output(rest))])];
}

export function runView({ printed, value, translation, rewritten, problems }: Run, places: Places): HTMLElement[] {
  const parts = [
    ...(problems.length > 0 ? [section("Errors", problemsView(problems, places))] : []),
    ...shown("Output", printed),
    ...shown("Value", value),
    ...shown("Translation", translation),
    ...shown("With macros expanded", rewritten),
  ];
  return parts.length > 0 ? parts : [note("The input is accepted. It has no value, and prints nothing.")];
}
