//! `cargo bench -- NAME` runs the benchmarks whose names hold NAME. Each prints what it measured.

mod adaptive;
mod agents;
mod imports;
mod inputs;
mod pest_peer;
mod plugins;
mod python;
mod rules;
mod speed;
mod strategies;
mod support;

#[global_allocator]
static ALLOCATOR: notare::MeteredAllocator = notare::MeteredAllocator;

const BENCHMARKS: &[(&str, fn())] = &[
    ("adaptive", adaptive::run),
    ("agents", agents::run),
    ("imports", imports::run),
    ("peers", speed::beside_peers),
    ("plugins", plugins::run),
    ("python", python::run),
    ("rules", rules::run),
    ("strategies", strategies::run),
    ("styles", speed::styles),
];

fn main() {
    let wanted: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    for (name, benchmark) in BENCHMARKS {
        if wanted.is_empty() || wanted.iter().any(|part| name.contains(part)) {
            println!("== {name}");
            benchmark();
        }
    }
}
