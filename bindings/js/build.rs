//! Sets what only the linker can.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var("CARGO_CFG_TARGET_FAMILY").is_ok_and(|family| family == "wasm") {
        // The stack in linear memory outlasts the engine's own, whose end is easier to tell from a fault.
        println!("cargo::rustc-link-arg=-zstack-size={}", 8 << 20);
        // Else every call and address is padded to five bytes.
        println!("cargo::rustc-link-arg=--compress-relocations\ncargo::rustc-link-arg=--strip-debug");
    }
}
