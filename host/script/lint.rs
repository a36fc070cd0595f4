//! What looks like a mistake in code that compiles.

use super::code::Scripts;
use super::ir::{Body, Signature, Use};
use super::library::{Kind, Library};
use super::natives::GIVING_FORMS;
use super::read::Script;
use super::wording::{place_of, place_of_function};
use crate::text::Diagnostic;
use std::sync::Arc;

/// The methods of `state`, each with its number of arguments.
const STATE_METHODS: [(&str, usize); 5] = [("open", 0), ("close", 0), ("keys", 0), ("is_local", 1), ("contains", 1)];
/// More methods that change their receiver and give nothing.
const CHANGING: [(&str, Option<&str>); 9] = [
    ("make_upper", Some("to_upper")),
    ("make_lower", Some("to_lower")),
    ("append", None),
    ("insert", None),
    ("clear", None),
    ("chop", None),
    ("splice", None),
    ("mixin", None),
    ("sort_desc", Some("order_desc")),
];

impl Scripts {
    /// About all its code, and the files that that imports. `is_site` says what `leave` can be given.
    pub fn warnings(&self, is_site: impl Fn(&str) -> bool) -> Vec<Diagnostic> {
        let modules = if let Kind::Notation(importer) = &self.0.kind { importer.modules() } else { vec![] };
        let (mut warnings, mut natives) = (Vec::new(), None);
        for library in [&self.0].into_iter().chain(&modules) {
            let scripts = library.read().scripts.clone();
            for (script, body) in scripts.iter().flat_map(|script| script.bodies().map(move |body| (script, body))) {
                for call in &body.calls {
                    let natives = natives.get_or_insert_with(|| library.natives.names());
                    let warning =
                        unknown_function(library, call, natives).or_else(|| lost_result(library, script, body, call));
                    let site =
                        call.literal.as_ref().filter(|it| library.site(call).is_built_in("leave") && !is_site(it));
                    let warning =
                        warning.or(site.map(|it| Diagnostic::warning(format!("there is no `{it}` to leave"))));
                    warnings.extend(warning.map(|warning| warning.at(place_of(&body.text, call.position))));
                }
            }
            let uses_state =
                scripts.iter().flat_map(|it| it.bodies()).flat_map(Body::free_variables).any(|it| it.name == "state");
            warnings
                .extend(library.all_functions().iter().filter(|_| uses_state).filter_map(|body| hidden_method(body)));
        }
        warnings.sort_by_key(|it| it.place().map(|place| (place.file().to_owned(), place.start)));
        warnings.dedup_by_key(|it| it.place().map(|place| (place.file().to_owned(), place.start)));
        warnings
    }
}

fn unknown_function(library: &Arc<Library>, call: &Signature, natives: &[String]) -> Option<Diagnostic> {
    let (site, name) = (library.site(call), call.name.as_str());
    let is_native = call.module.is_none()
        && (natives.iter().any(|known| known == name) || call.is_method && library.has_property(name));
    if is_native || !site.functions.is_empty() || !site.natives.is_empty() || site.late.is_some() {
        return None;
    }
    let module = call.module.as_ref().and_then(|path| library.module(path));
    let home = if let Some(super::library::Module::Script(module)) = &module { module } else { library };
    let functions = home.all_functions();
    Some(match functions.iter().find(|body| body.name == name) {
        Some(body) if body.is_private && module.is_some() => {
            Diagnostic::warning(format!("the function `{}` is private", site.name))
        }
        Some(body) if call.is_method && body.parameters == call.arity => {
            Diagnostic::warning(format!("`{name}` is no method, as it has a parameter for its receiver"))
                .help(format!("call it as {name}(…), or leave that parameter out and say `this`"))
        }
        Some(body) => {
            let (given, plural) =
                (call.arity - usize::from(call.is_method), if body.parameters == 1 { "" } else { "s" });
            Diagnostic::warning(format!("`{name}` takes {} argument{plural}, but is given {given}", body.parameters))
        }
        None => {
            let natives = natives.iter().filter(|_| module.is_none()).map(String::as_str);
            let known = functions.iter().map(|body| body.name.as_str()).chain(natives);
            Diagnostic::warning(format!("there is no function `{}`", site.name)).suggest(name, known)
        }
    })
}

fn lost_result(library: &Arc<Library>, script: &Script, body: &Body, call: &Signature) -> Option<Diagnostic> {
    let name = call.name.as_str();
    let forms = GIVING_FORMS.into_iter().map(|(changing, giving)| (changing, Some(giving))).chain(CHANGING);
    let (_, giving) = forms.into_iter().find(|(changing, _)| *changing == name)?;
    // As the last statement it is a mistake only if the change is lost too.
    let is_lasting = |variable: &super::Str| {
        let is_outer = |it: &super::ir::Variable| {
            it.name == *variable && (it.is_captured || it.is_free && !std::ptr::eq(body, &*script.body))
        };
        ["env", "state", "this"].contains(&variable.as_str())
            || body.variables.iter().any(is_outer)
            || script.has_lasting_variables && std::ptr::eq(body, &*script.body)
    };
    let is_lost =
        call.result == Use::Operand || call.result == Use::Returned && !call.receiver.as_ref().is_some_and(is_lasting);
    let site = library.site(call);
    (is_lost
        && site.is_built_in(name)
        && call.module.is_none()
        && !library.has_property(name)
        && (name != "clear" || call.is_method))
        .then(|| {
            let warning = Diagnostic::warning(format!("`{name}` changes what it is called on, and gives no value"));
            warning.help(giving.map_or("call it in a statement of its own, and then name the variable".into(), |it| {
                format!("`{it}` gives the result")
            }))
        })
}

fn hidden_method(body: &Body) -> Option<Diagnostic> {
    let is_hiding = STATE_METHODS.contains(&(body.name.as_str(), body.parameters)) && body.this_type.is_none();
    is_hiding.then(|| {
        Diagnostic::warning(format!("this function hides the method `state.{}`", body.name))
            .at(place_of_function(&body.text, &body.name, body.position))
            .help("in Rhai a function is also a method of every value; give it another name")
    })
}
