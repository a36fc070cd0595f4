// Enough of a browser for CodeMirror. Import it first.

import { JSDOM } from "jsdom";

const { window } = new JSDOM("", { pretendToBeVisual: true });
const { document, MutationObserver, Window } = window;
Object.assign(globalThis, { window, document, MutationObserver, Window });
// It lays nothing out.
window.Range.prototype.getClientRects = () => [];
window.Range.prototype.getBoundingClientRect = () => document.body.getBoundingClientRect();
