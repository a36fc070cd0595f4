//! Rhai's functions on timestamps, for WebAssembly, where Rhai is built without its clock.

use crate::limits::Instant;
use rhai::{FLOAT, INT, Module};

/// In seconds, by the clock of the limits.
#[derive(Clone, Copy)]
pub(in crate::script) struct Timestamp(FLOAT);

fn now() -> FLOAT {
    Instant::now().seconds()
}

pub(super) fn add(module: &mut Module) {
    module.set_native_fn("timestamp", || Ok(Timestamp(now())));
    module.set_native_fn("elapsed", |since: Timestamp| Ok(now() - since.0));
    module.set_getter_fn("elapsed", |since: &mut Timestamp| Ok(now() - since.0));
    module.set_native_fn("-", |later: Timestamp, earlier: Timestamp| Ok(later.0 - earlier.0));
    for (name, sign) in [("+", 1.0), ("-", -1.0)] {
        module.set_native_fn(name, move |time: Timestamp, more: FLOAT| Ok(Timestamp(time.0 + sign * more)));
        module.set_native_fn(name, move |time: Timestamp, more: INT| Ok(Timestamp(time.0 + sign * more as FLOAT)));
    }
    let tests = [FLOAT::eq, FLOAT::ne, FLOAT::lt, FLOAT::le, FLOAT::gt, FLOAT::ge];
    for (name, test) in ["==", "!=", "<", "<=", ">", ">="].into_iter().zip(tests) {
        module.set_native_fn(name, move |a: Timestamp, b: Timestamp| Ok(test(&a.0, &b.0)));
    }
}
