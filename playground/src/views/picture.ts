// SVG is shown only as an image, in which a browser runs no script, follows no link and loads nothing.

import { element, note } from "../dom.js";

/** An image is drawn on the page's thread, which nothing can stop. So it must be small, and made of plain shapes. */
const MAX_LENGTH = 1_000_000;
/** These draw once each. `use`, patterns, markers, filters and entities can turn a few lines into hours of work. */
const PLAIN = new Set(
  "?xml svg g a style title desc path rect circle ellipse line polyline polygon text tspan".split(" "),
);

/** A wide picture shrinks this far to fit, and then scrolls. */
const SMALLEST = 0.58;

export function picture(svg: string, description: string): HTMLElement {
  if (svg.length > MAX_LENGTH) return note("This picture is too large to draw here.");
  for (const [, name = ""] of svg.matchAll(/<([^\s/>]+)/g)) {
    if (!PLAIN.has(name)) return note(`This picture is not drawn: <${name.slice(0, 40)}> is no plain shape.`);
  }
  // Not a blob: opened in a tab of its own, that would have the page's origin.
  const source = `data:image/svg+xml,${encodeURIComponent(svg.replace(/\p{Surrogate}/gu, "\ufffd"))}`;
  const image = element("img", { src: source, alt: description, loading: "lazy" });
  // Its size is known before it is decoded, so the panel keeps its place when one picture replaces another.
  const [, width, height] = /^<svg[^>]*? width="([\d.]+)" height="([\d.]+)"/.exec(svg) ?? [];
  if (width && height) {
    image.style.width = `clamp(${Number(width) * SMALLEST}px, 100%, ${width}px)`;
    image.style.aspectRatio = `${width} / ${height}`;
  }
  const frame = element("div", { class: "picture" }, image);
  image.addEventListener("error", () => frame.replaceWith(note("This picture is not well-formed SVG.")));
  return frame;
}

/** Splits printed text into the SVG documents in it and the text around them. */
export function drawingsIn(printed: string): { drawings: string[]; rest: string } {
  const drawings = [];
  let [rest, at] = ["", 0];
  for (let from = printed.indexOf("<svg"); from >= 0; from = printed.indexOf("<svg", at)) {
    const to = endOfDrawing(printed, from);
    if (to === undefined) break;
    rest += printed.slice(at, from);
    drawings.push(printed.slice(from, to));
    at = printed[to] === "\n" ? to + 1 : to;
  }
  return { drawings, rest: rest + printed.slice(at) };
}

function endOfDrawing(text: string, from: number): number | undefined {
  const tags = /<svg\b|<\/svg>/g;
  tags.lastIndex = from;
  let depth = 0;
  for (let tag = tags.exec(text); tag; tag = tags.exec(text)) {
    depth += tag[0] === "</svg>" ? -1 : 1;
    if (depth <= 0) return tags.lastIndex;
  }
  return undefined;
}
