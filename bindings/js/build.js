// Builds dist/. Needs a Rust that has the target wasm32-unknown-unknown.

import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const here = fileURLToPath(new URL(".", import.meta.url));
const [root, dist] = [join(here, "../.."), join(here, "dist")];
// Its own folder, since this is often another toolchain than the one that builds the rest.
const built = join(root, "target/wasm");
const target = "wasm32-unknown-unknown";

function run(program, args, env = {}) {
  execFileSync(program, args, { cwd: here, stdio: "inherit", env: { ...process.env, ...env } });
}

run("cargo", ["build", "--locked", "--profile", "wasm", "--target", target, "--target-dir", built], {
  CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_RUSTFLAGS: "-C target-feature=+simd128",
});
run(process.execPath, [createRequire(import.meta.url).resolve("typescript/bin/tsc")]);
mkdirSync(dist, { recursive: true });
copyFileSync(join(built, target, "wasm/notare_js.wasm"), join(dist, "notare.wasm"));
for (const licence of ["LICENSE-MIT", "LICENSE-APACHE"]) copyFileSync(join(root, licence), join(dist, licence));
