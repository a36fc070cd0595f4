//! One compiled rule over many records, beside the crates `cel` and `mlua`.
//!
//! Each side compiles its rule once, keeps its context, and takes the same Rust structs by its fastest way in.

use crate::support::{best_by_turns, named, notation};
use cel::common::types::{CelDouble, CelInt, CelString};
use cel::common::value::CowVal;
use notare::{Notation, Session};
use std::sync::Arc;

const RECORDS: usize = 100_000;

const QUERY: &str = r#"price * 1.19 > 40.0 and count >= 3 and (country = "DE" or country = "FR")"#;
const IN_CEL: &str = r#"price * 1.19 > 40.0 && count >= 3 && (country == "DE" || country == "FR")"#;
const IN_LUA: &str = r#"
    return function(price, count, country)
        return price * 1.19 > 40.0 and count >= 3 and (country == "DE" or country == "FR")
    end"#;

/// Reads the same query as `where` does, but has no rule for missing fields or mixed types. Nor do the peers' rules.
const PLAIN: &str = r#"
skip = '/\s+/'
tokens.name = '/[a-z]+/'
precedence.e = ["left either", "left both", "none greater at_least equal", "left times"]
rules.e = '''
    l:e "or" r:e -> either | l:e "and" r:e -> both | l:e ">" r:e -> greater | l:e ">=" r:e -> at_least
  | l:e "=" r:e -> equal | l:e "*" r:e -> times | "(" e ")" | name -> field | std.number | std.string'''
[actions]
either = { lazy = true, code = 'l.value() || r.value()' }
both = { lazy = true, code = 'l.value() && r.value()' }
greater = 'l > r'
at_least = 'l >= r'
equal = 'l == r'
times = 'l * r'
field = 'env[name]'
"#;

#[derive(serde::Serialize)]
struct Order {
    id: i64,
    item: String,
    price: f64,
    count: i64,
    country: String,
}

/// `cel` asks for a field when it needs one, and borrows a string.
impl cel::context::VariableResolver for Order {
    fn resolve<'b>(&'b self, variable: &str) -> Option<CowVal<'b, 'b>> {
        match variable {
            "price" => Some(CowVal::owned(CelDouble::from(self.price))),
            "count" => Some(CowVal::owned(CelInt::from(self.count))),
            "country" => Some(CowVal::owned(CelString::from(self.country.as_str()))),
            _ => None,
        }
    }
}

type Rule = Box<dyn FnMut(&Order) -> bool>;

fn orders() -> Vec<Order> {
    let mut random = fastrand::Rng::with_seed(1);
    let order = |id| Order {
        id,
        item: format!("item {}", random.u32(..1000)),
        price: f64::from(random.u32(1..10_000)) / 100.0,
        count: random.i64(1..10),
        country: ["DE", "FR", "GB", "JP", "US"][random.usize(..5)].into(),
    };
    (0..RECORDS as i64).map(order).collect()
}

fn in_rust(order: &Order) -> bool {
    order.price * 1.19 > 40.0 && order.count >= 3 && (order.country == "DE" || order.country == "FR")
}

/// Every record has every field, so nothing is left of the last one and the session needs no clearing.
fn in_notare(notation: &Notation) -> Rule {
    let (program, mut session) = (notation.compile(QUERY).expect("a query"), Session::new());
    Box::new(move |order| session.run_program(&program, order).and_then(|it| it.deserialize()).expect("a truth"))
}

fn in_cel() -> Rule {
    let env = Arc::new(cel::Env::stdlib());
    let (program, root) = (env.compile(IN_CEL).expect("an expression"), cel::Context::with_env(env));
    Box::new(move |order| {
        let mut scope = root.new_inner_scope();
        scope.set_variable_resolver(order);
        matches!(program.execute(&scope).expect("a truth"), cel::Value::Bool(true))
    })
}

/// The three fields are arguments, which spares Lua a table.
fn in_lua(lua: &mlua::Lua) -> Rule {
    let rule: mlua::Function = lua.load(IN_LUA).eval().expect("a function");
    Box::new(move |order| rule.call((order.price, order.count, order.country.as_str())).expect("a truth"))
}

pub fn run() {
    let (orders, lua) = (&orders(), mlua::Lua::new());
    let names = ["Notare, `where`", "Notare, a plain notation", "cel", "mlua, Lua 5.4"];
    let mut rules = [in_notare(&named("where")), in_notare(&notation(PLAIN)), in_cel(), in_lua(&lua)];
    for (name, rule) in names.iter().zip(&mut rules) {
        assert!(orders.iter().all(|order| rule(order) == in_rust(order)), "{name} chooses other records");
    }
    let chosen = orders.iter().filter(|order| in_rust(order)).count();
    let mut jobs = rules.map(|mut rule| move || assert_eq!(orders.iter().filter(|order| rule(order)).count(), chosen));
    let times = best_by_turns(jobs.each_mut().map(|job| job as &mut dyn FnMut()));
    let times @ [.., cel, lua] = times.map(|time| time.as_secs_f64() * 1e9 / RECORDS as f64);
    println!("{chosen} of {RECORDS} records are chosen");
    for (name, time) in names.iter().zip(times) {
        println!("{name:26} {time:6.1} ns {:5.2} times cel's speed {:5.2} times mlua's", cel / time, lua / time);
    }
}
