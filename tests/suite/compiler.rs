//! Compiled code gives what Rhai's own evaluator gives, on values and on errors.

mod programs;

use crate::random::seeds;
use notare::rhai::{Engine, EvalAltResult, OptimizationLevel};
use notare::{ErrorKind, Notation, Session};
use programs::{INPUTS, Writer};

/// The value as Rhai writes it, or the message. `None` where Notare means to differ.
fn by_rhai(engine: &Engine, functions: &str, body: &str) -> Option<Result<String, String>> {
    let inputs: String = INPUTS.iter().map(|(name, value)| format!("let {name} = {value}; ")).collect();
    let code = engine.compile(format!("{functions} fn main() {{ {inputs} {body} }} main().to_debug()")).ok()?;
    // Rhai has a few panics of its own.
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| engine.eval_ast::<String>(&code))).ok()?;
    let outcome = match outcome.as_ref().map_err(|error| error.unwrap_inner()) {
        Ok(value) => Ok(value.clone()),
        Err(EvalAltResult::ErrorRuntime(value, _)) => Err(format!("nothing caught this `throw` of {value}")),
        Err(EvalAltResult::ErrorTooManyOperations(_) | EvalAltResult::ErrorStackOverflow(_)) => return None,
        Err(error) => {
            let said = error.to_string().replace("&str | ImmutableString | String", "string");
            let said = said.split(" (line ").next().unwrap();
            Err(said[..1].to_lowercase() + &said[1..])
        }
    };
    let (Ok(text) | Err(text)) = &outcome;
    (!["inf", "NaN", "ata race", "DataRace", "(shared)", "RwLock"].iter().any(|it| text.contains(it)))
        .then_some(outcome)
}

/// The program is the action of `main`, and each input is the value of a child.
fn notation_of(functions: &str, body: &str) -> Notation {
    let rules: String = INPUTS.iter().map(|(name, _)| format!("{name} = '\"\"'\n")).collect();
    let actions: String = INPUTS.iter().map(|(name, value)| format!("{name} = '{value}'\n")).collect();
    let text = format!(
        "code = '''{functions}'''\n[rules]\ns = 'main'\nmain = 'n x b t l m'\n{rules}\
         [actions]\ns = 'main.to_debug()'\nmain = '''{body} '''\n{actions}"
    );
    text.parse().unwrap_or_else(|error| panic!("{error}"))
}

#[test]
fn random_code_gives_what_rhai_gives() {
    let mut engine = Engine::new();
    engine.set_optimization_level(OptimizationLevel::None).set_max_expr_depths(300, 300).set_max_operations(100_000);
    let (mut values, mut errors) = (0, 0);
    for seed in seeds(600) {
        let (functions, body) = Writer::program(seed);
        let Some(expected) = by_rhai(&engine, &functions, &body) else { continue };
        let notation = notation_of(&functions, &body);
        // Run once, an action knows nothing of its inputs. In a program they are all constants.
        let outcomes = [Session::new().run(&notation, ""), notation.compile("").and_then(|program| program.run(&()))];
        for (outcome, how) in outcomes.into_iter().zip(["run once", "compiled with its children"]) {
            assert!(outcome.as_ref().err().is_none_or(|error| error.kind() == ErrorKind::Input), "seed {seed}: {body}");
            let actual =
                outcome.map(|value| value.to_string()).map_err(|error| error.diagnostics()[0].message().into());
            assert_eq!(actual, expected, "seed {seed}, {how}: {functions} {body}");
        }
        *(if expected.is_ok() { &mut values } else { &mut errors }) += 1;
    }
    assert!(values > 200 && errors > 60, "{values} programs gave a value, and {errors} an error");
}
