export { Editor } from "./editor.js";
export { InputError, LimitError, NotareError, SetupError } from "./errors.js";
export { init, type WasmSource } from "./init.js";
export { bundled, load, loads, Notation, notationEditor } from "./notation.js";
export { Program } from "./program.js";
export { Session, type Reading, type Readings } from "./session.js";
export { Node } from "./tree.js";
export { Tutor, type Problem } from "./tutor.js";
export type * from "./types.js";
