import { byId } from "./dom.js";
import { InputEditor } from "./editors/input.js";
import { notationEditor } from "./editors/notation.js";
import { header } from "./header.js";
import { Results } from "./results.js";
import { Store } from "./state.js";
import { loadWorkerScript, Supervisor } from "./supervisor.js";

const store = new Store();
const script = loadWorkerScript();
// Three workers, so that neither a long run nor a long check of the notation holds up the editor for the input.
const workers = { running: new Supervisor(script), checking: new Supervisor(script) };
const input = new InputEditor(store, new Supervisor(script));
const notation = notationEditor(store, workers.checking);
const results = new Results(store, workers, input, notation);
store.listen((change) => results.update(change));

const start = byId("start", HTMLInputElement);
start.addEventListener("input", () => store.change({ start: start.value }));
store.listen(({ isNew }) => {
  if (isNew) start.value = store.state.start;
});

void header(store).read();
