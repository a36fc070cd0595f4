//! Lowers calls: of rules, tokens and the built-in terminals.

use super::scope::{Fixed, Scope};
use super::{Instance, Lowering, bare_context, main_context};
use crate::grammar::definition::Sort;
use crate::grammar::lowered::*;
use crate::grammar::shape::{BORDER, Holds, ITEM, Part, TEXT, capture_name};
use crate::grammar::syntax::{Argument, Expr, Form};
use crate::text::{Diagnostic, Place};
use std::rc::Rc;

const BUILT_IN: [&str; 10] = ["gap", "bof", "eof", "bol", "eol", "newline", "indent", "dedent", "each", "last"];
/// Rules that other grammar languages have built in, and what is written here in their place.
const FOREIGN_NAMES: [(&[&str], &str); 10] = [
    (&["SOI"], "bof"),
    (&["EOI", "EOF", "end"], "eof"),
    (&["ANY", "any"], "."),
    (&["NEWLINE"], "eol"),
    (&["digit", "DIGIT", "ASCII_DIGIT"], "[0-9]"),
    (&["letter", "LETTER", "ASCII_ALPHA"], "[a-zA-Z]"),
    (&["INT"], "std.integer"),
    (&["NUMBER"], "std.number"),
    (&["CNAME", "NAME"], "std.name"),
    (&["ESCAPED_STRING", "STRING"], "std.string"),
];
/// Past this many instances, arguments are passed while parsing.
const MOST_INSTANCES: usize = 2_000;

impl Lowering<'_> {
    pub(super) fn is_built_in(&self, name: &str, scope: &Scope) -> bool {
        BUILT_IN.contains(&name)
            && (name != "last" || scope.in_agent)
            && !self.indexes[scope.unit as usize].contains_key(name)
    }

    fn lookup(&self, unit: UnitId, name: &str) -> Option<(UnitId, usize)> {
        if let Some(&index) = self.indexes[unit as usize].get(name) {
            return Some((unit, index));
        }
        let (other, name) = name.split_once('.')?;
        self.lookup(*self.units[unit as usize].uses.get(other)?, name)
    }

    pub(super) fn find(&mut self, unit: UnitId, name: &str, place: &Place) -> Option<(UnitId, usize)> {
        let found = self.lookup(unit, name);
        if found.is_none() {
            let other = name
                .split_once('.')
                .and_then(|(other, name)| Some((*self.units[unit as usize].uses.get(other)?, name)));
            let (unit, wanted) = other.unwrap_or((unit, name));
            let known = self.indexes[unit as usize].keys().copied().chain(BUILT_IN);
            let unknown = Diagnostic::error(format!("there is no rule or token `{name}`")).at(place.clone());
            self.errors.push(match name {
                "super" => unknown.help("`super` needs a rule of the same name in the notation that this one extends"),
                _ => match (unknown.suggest(wanted, known), FOREIGN_NAMES.iter().find(|it| it.0.contains(&name))) {
                    (unknown, Some((_, ours))) => unknown.help(format!("in Notare, that is written `{ours}`")),
                    (unknown, None) => unknown,
                },
            });
        }
        found
    }

    pub(super) fn built_in(&mut self, name: &str, arguments: &[Argument], place: &Place, scope: &Scope) -> NodeId {
        if !arguments.is_empty() {
            self.error(place, format!("`{name}` takes no arguments"));
        }
        let assertion = match name {
            "gap" => Assertion::Gap,
            "bof" => Assertion::InputStart,
            "eof" => Assertion::InputEnd,
            "bol" => Assertion::LineStart,
            // No token is empty, as this is at the end of the text.
            "eol" if self.has_lexer(scope.unit) && !scope.in_token => {
                let ways =
                    [self.matching(TerminalForm::LineEnd, name, place, scope), self.built_in("eof", &[], place, scope)];
                return self.node(Node::Choice(ways.into()));
            }
            "eol" => return self.matching(TerminalForm::LineEnd, name, place, scope),
            _ => {
                if self.units[scope.unit as usize].definition.layout.is_none() {
                    let needs = Diagnostic::error(format!("there is no rule or token `{name}`")).at(place.clone());
                    self.errors.push(needs.help("to read indentation, add: layout = { brackets = [\"()\"], tab = 8 }"));
                }
                let form = match name {
                    "newline" => TerminalForm::Newline,
                    "indent" => TerminalForm::Indent,
                    _ => TerminalForm::Dedent,
                };
                return self.matching(form, name, place, scope);
            }
        };
        self.node(Node::Assert { assertion, context: scope.context })
    }

    pub(super) fn last_argument<'e>(&mut self, arguments: &'e [Argument], place: &Place) -> Option<&'e Expr> {
        if let [Argument::Rule(item)] = arguments {
            return Some(item);
        }
        self.error(place, "`last` takes one observation, such as last(\"+\")".into());
        None
    }

    fn argument_term(&mut self, argument: &Argument, scope: &Scope) -> Term {
        match argument {
            Argument::Integer(number) => Term::Integer(*number),
            Argument::Rule(expr) => self.rule_term(expr, scope),
            Argument::Code(code) | Argument::Term(code) => Term::Code(Box::new(self.script(code, scope))),
        }
    }

    fn each(&mut self, arguments: &[Argument], place: &Place, scope: &Scope) -> NodeId {
        let [argument] = arguments else {
            self.error(place, "`each` takes one array, such as each({ [1, 2] })".into());
            return self.never();
        };
        let term = self.argument_term(argument, scope);
        let site = self.site(Site::Value { term, wanted: Wanted::Array, place: place.clone() });
        let item = self.node(Node::Each(site));
        self.node(Node::Mark { kind: ITEM, item })
    }

    /// The instance that a call from `scope` reaches.
    pub(super) fn callee(
        &mut self,
        unit: UnitId,
        written: usize,
        arguments: Vec<Option<Rc<Fixed>>>,
        scope: &Scope,
    ) -> RuleId {
        let definition = self.written(unit, written);
        let context = match () {
            // A token has no skip of its own.
            _ if definition.is_token() => scope.context,
            _ if definition.skips && !scope.in_token => main_context(unit),
            _ => bare_context(unit),
        };
        self.instance(Instance {
            unit,
            written,
            arguments,
            context,
            in_token: scope.in_token && !definition.is_token(),
        })
    }

    pub(super) fn call(&mut self, name: &str, arguments: &[Argument], place: &Place, scope: &Scope) -> (NodeId, Part) {
        let mut part = Part { holds: Holds::Value, ..Part::default() };
        if self.is_built_in(name, scope) {
            part.name = (!scope.in_capture).then(|| name.into());
            return (self.each(arguments, place, scope), part);
        }
        let Some((unit, written)) = self.find(scope.unit, name, place) else {
            if let Some(unknown) = self.errors.last_mut().filter(|_| scope.find(name).is_some()) {
                unknown.help = vec![format!("a bare name is always a rule; the variable is `${name}`")];
            }
            return (self.never(), part);
        };
        let definition = self.written(unit, written);
        part.name = (!scope.in_capture).then(|| capture_name(definition.written_name()));
        if arguments.len() != definition.parameters.len() {
            let (wanted, given) = (definition.parameters.len(), arguments.len());
            let plural = if wanted == 1 { "" } else { "s" };
            let wrong = Diagnostic::error(format!("`{name}` takes {wanted} argument{plural}, but is given {given}"));
            let wrong = wrong.at(place.clone()).label(definition.place.clone(), "defined here");
            self.errors.push(match (wanted, given) {
                (0, _) => wrong.help("if the bracket starts a group, put a blank before it"),
                (_, 0) => wrong.help("arguments follow the name with no blank before the bracket"),
                _ => wrong,
            });
            return (self.never(), part);
        }
        if definition.sort == Sort::Agent && !scope.in_agent && !scope.is_entry {
            self.error(
                place,
                format!("`{name}` is an agent, which takes a whole piece; only agents and the start can call it"),
            );
        }
        let may_fix = self.instances.len() < self.grammar.named.len() + MOST_INSTANCES;
        let fixed: Vec<_> = arguments.iter().map(|argument| scope.fix(argument).filter(|_| may_fix)).collect();
        let open: Vec<_> =
            arguments.iter().zip(&fixed).filter(|(_, fixed)| fixed.is_none()).map(|(open, _)| open).collect();
        // For a lexer, a token in another is just part of its pattern.
        let is_part = self.has_lexer(scope.unit) && definition.sort == Sort::Token;
        let gives_back = scope.in_token && definition.is_token() && (is_part || self.calls_back(unit, written, scope));
        let rule = match gives_back {
            true => {
                self.instance(Instance { unit, written, arguments: fixed, context: bare_context(unit), in_token: true })
            }
            false => self.callee(unit, written, fixed, scope),
        };
        let arguments = (!open.is_empty()).then(|| {
            let terms: Vec<Term> = open.into_iter().map(|argument| self.argument_term(argument, scope)).collect();
            let slots = self.grammar.rule(rule).parameters.clone();
            self.site(Site::Arguments(slots.into_iter().zip(terms).collect()))
        });
        let mut node = self.node(Node::Call(Call { rule, arguments, context: scope.context, edge: None }));
        let inner = self.grammar.rule(rule).context;
        if self.grammar.crosses(scope.context, rule) && self.grammar.context(inner).skips() {
            node = self.node(Node::Mark { kind: BORDER, item: node });
        } else if gives_back {
            // The inside of a token leaves no entry of its own.
            node = self.node(Node::Mark { kind: TEXT, item: node });
        }
        (node, part)
    }

    /// Whether the token calls the one being lowered. Within such a cycle, calls give back like rules.
    fn calls_back(&self, unit: UnitId, written: usize, scope: &Scope) -> bool {
        let Some(target) = scope.owner else { return false };
        let mut found = vec![(unit, written)];
        let mut done = 0;
        while let Some(&(unit, written)) = found.get(done) {
            done += 1;
            for alternative in &self.written(unit, written).alternatives {
                alternative.expr.visit(&mut |inner| {
                    if let Form::Call { name, .. } = &inner.form {
                        let callee = self.lookup(unit, name).filter(|callee| !found.contains(callee));
                        found.extend(callee);
                    }
                });
            }
        }
        found.contains(&target)
    }
}
