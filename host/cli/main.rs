//! The `notare` program. As a crate of its own, it is kept to the public API by the compiler.

#[path = "mod.rs"]
mod cli;

#[global_allocator]
static ALLOCATOR: notare::MeteredAllocator = notare::MeteredAllocator;

fn main() -> std::process::ExitCode {
    cli::run(std::env::args_os().collect()).into()
}
