import { byId } from "./dom.js";
import { InputEditor } from "./editors/input.js";
import { notationEditor } from "./editors/notation.js";
import { loadEngine } from "./engine.js";
import { header } from "./header.js";
import { Results } from "./results.js";
import { Store } from "./state.js";
import { Supervisor } from "./supervisor.js";

const store = new Store();
const engine = loadEngine();
// Three workers, so that neither a long run nor a long check of the notation holds up the editor for the input.
const workers = { running: new Supervisor(engine), checking: new Supervisor(engine) };
const input = new InputEditor(store, new Supervisor(engine));
const notation = notationEditor(store, workers.checking);
const results = new Results(store, workers, input, notation);
store.listen((change) => results.update(change));

const start = byId("start", HTMLInputElement);
start.addEventListener("input", () => store.change({ start: start.value }));
store.listen(({ isNew }) => {
  if (isNew) start.value = store.state.start;
});

void header(store).read();
