// Runs all tests in one process, so that they share a browser.

import { readdirSync } from "node:fs";
import { URL } from "node:url";

const files = readdirSync(new URL(".", import.meta.url)).filter((name) => name.endsWith(".test.js"));
await Promise.all(files.map((name) => import(`./${name}`)));
