//! From written rules to a [`Grammar`]: an instance of each rule for each set of fixed arguments.

mod agent;
mod call;
mod expression;
mod lexicon;
mod precedence;
mod scope;
mod token;

use super::analysis::Analysis;
use super::definition::{RuleDefinition, Sort};
use super::lexicon::TokenKind;
use super::lowered::*;
use super::shape::{BUILT_IN, Kind, NodeShape, Part, Shape, ShapeForm, capture_name};
use super::syntax::{Alternative, Expr, Form};
use crate::text::{Diagnostic, Error, ErrorKind, Place, Result, Snippet};
use rustc_hash::FxHashMap;
use scope::{Binding, Fixed, Scope};
use std::rc::Rc;

/// The names in a piece of code.
#[derive(Clone, Debug, Default)]
pub(crate) struct CodeNames {
    pub mentioned: Vec<String>,
    pub declared: Vec<String>,
}

/// One rule, with some of its arguments fixed.
#[derive(Clone)]
struct Instance {
    unit: UnitId,
    written: usize,
    arguments: Vec<Option<Rc<Fixed>>>,
    context: ContextId,
    /// It is the inside of a token, or is called from there.
    in_token: bool,
}

/// An instance, with each fixed argument by its key.
type InstanceKey = (UnitId, usize, ContextId, bool, Vec<Option<String>>);

struct Lowering<'a> {
    grammar: Grammar,
    units: &'a [Unit],
    names_in: &'a dyn Fn(&Snippet) -> CodeNames,
    indexes: Vec<FxHashMap<&'a str, usize>>,
    node_ids: FxHashMap<Node, NodeId>,
    terminal_ids: FxHashMap<Terminal, TerminalId>,
    token_kinds: FxHashMap<(UnitId, TerminalForm), TokenKind>,
    instances: FxHashMap<InstanceKey, RuleId>,
    pending: Vec<(RuleId, Instance)>,
    slots: FxHashMap<String, Slot>,
    errors: Vec<Diagnostic>,
    /// What cannot be run, and the rule that holds it.
    unsupported: Vec<(RuleId, Diagnostic)>,
}

/// `entries` are expressions of the first unit that a parse may start with, the start first.
pub(crate) fn lower(units: &[Unit], entries: &[Expr], names_in: &dyn Fn(&Snippet) -> CodeNames) -> Result<Grammar> {
    fn index(unit: &Unit) -> FxHashMap<&str, usize> {
        unit.definition.rules.iter().enumerate().map(|(index, rule)| (rule.name.as_str(), index)).collect()
    }
    let mut lowering = Lowering {
        grammar: Grammar { units: units.to_vec(), ..Grammar::default() },
        units,
        names_in,
        indexes: units.iter().map(index).collect(),
        node_ids: FxHashMap::default(),
        terminal_ids: FxHashMap::default(),
        token_kinds: FxHashMap::default(),
        instances: FxHashMap::default(),
        pending: Vec::new(),
        slots: FxHashMap::default(),
        errors: Vec::new(),
        unsupported: Vec::new(),
    };
    lowering.prepare(&entries[0].place);
    for entry in entries {
        let rule = lowering.entry(entry);
        lowering.grammar.entries.push(rule);
    }
    for unit in 0..units.len() as UnitId {
        lowering.whole_unit(unit);
    }
    while let Some((rule, instance)) = lowering.pending.pop() {
        lowering.fill(rule, &instance);
    }
    (0..units.len() as UnitId).for_each(|unit| lowering.lower_blocks(unit));
    lowering.finish()
}

/// The context in which a unit's rules skip; the one after it is where they do not.
pub(crate) fn main_context(unit: UnitId) -> ContextId {
    unit * 2
}

fn bare_context(unit: UnitId) -> ContextId {
    unit * 2 + 1
}

impl<'a> Lowering<'a> {
    fn prepare(&mut self, place: &Place) {
        self.terminal(TerminalForm::Name, "anything");
        self.terminal(TerminalForm::Name, "end of input");
        self.grammar.shapes = BUILT_IN.map(|form| Shape { form, parts: vec![], option: 1 }).into();
        for (unit, Unit { definition, .. }) in (0..).zip(self.units) {
            for takes_skip in [true, false] {
                let context = self.grammar.contexts.len() as ContextId;
                self.grammar.contexts.push(Context { unit, skip: None, takes_skip, layout: definition.layout.clone() });
                let dispatcher = self.add_rule("a value", place, unit, context);
                self.grammar.rules[dispatcher as usize].body = self.node(Node::Dispatch(context));
                self.grammar.rules[dispatcher as usize].has_variables = true;
                self.grammar.dispatchers.push(dispatcher);
            }
        }
        for (unit, Unit { definition, .. }) in (0..).zip(self.units) {
            let word = definition.word.as_ref().and_then(|word| {
                let written = self.find(unit, &word.text, &word.place)?;
                let rule = self.written(written.0, written.1);
                if !rule.is_token() || !rule.parameters.is_empty() {
                    self.error(&word.place, format!("`word` must name a token, and `{}` is not one", word.text));
                    return None;
                }
                Some(self.raw_token(written.0, written.1, vec![]))
            });
            self.grammar.words.push(word);
        }
        for (unit, Unit { definition, .. }) in (0..).zip(self.units) {
            self.gather_tokens(unit);
            self.errors.extend(definition.needs_predicates.clone());
            let Some(skip) = &definition.skip else { continue };
            if self.has_lexer(unit) {
                self.skip_tokens(unit, skip);
            }
            let skip = Some(self.skip(skip, &Scope::new(unit, bare_context(unit), true)));
            self.grammar.contexts[main_context(unit) as usize].skip = skip;
            self.grammar.contexts[bare_context(unit) as usize].skip = skip;
        }
    }

    /// A rule for an expression that a parse starts with.
    fn entry(&mut self, expr: &Expr) -> RuleId {
        let name = expr.place.text().to_owned();
        let rule = self.add_rule(&name, &expr.place, 0, main_context(0));
        let mut scope = Scope { rule, is_entry: true, ..Scope::new(0, main_context(0), false) };
        let sites = self.grammar.sites.len();
        let body = self.piece(expr, &mut scope).0;
        let has_variables = self.grammar.sites.len() > sites;
        let mut is_agent = false;
        self.grammar.visit(body, &mut |node| {
            is_agent |= matches!(node, Node::Call(call) if self.grammar.rule(call.rule).is_agent);
        });
        let made = &mut self.grammar.rules[rule as usize];
        (made.body, made.has_variables, made.is_agent) = (body, has_variables, is_agent);
        if is_agent {
            self.plan_agent(rule, None, &[(body, &expr.place)]);
        }
        rule
    }

    /// Every rule is lowered, so that its mistakes are found and code can name it.
    fn whole_unit(&mut self, unit: UnitId) {
        for (written, definition) in self.units[unit as usize].definition.rules.iter().enumerate() {
            let open = vec![None; definition.parameters.len()];
            let rule = self.callee(unit, written, open, &Scope::new(unit, main_context(unit), false));
            self.grammar.rules[rule as usize].is_value = true;
            self.grammar.named.insert((unit, definition.name.clone()), rule);
        }
        self.check_precedence(unit);
    }

    fn finish(mut self) -> Result<Grammar> {
        self.refuse_too_many_tokens();
        if self.errors.is_empty() {
            self.grammar.analysis = Analysis::of(&self.grammar);
            let reached = self.grammar.reachable(&[&self.grammar.entries[..], &self.grammar.lexer_rules()].concat());
            self.errors
                .extend(self.unsupported.drain(..).filter(|(rule, _)| reached[*rule as usize]).map(|(_, why)| why));
            self.errors.extend(self.grammar.meaningless_lookaheads());
        }
        if self.errors.is_empty() {
            return Ok(self.grammar);
        }
        // A rule with parameters is lowered several times.
        Err(Error::new(ErrorKind::Setup, self.errors).in_order())
    }

    fn written(&self, unit: UnitId, index: usize) -> &'a RuleDefinition {
        &self.units[unit as usize].definition.rules[index]
    }

    fn error(&mut self, place: &Place, message: String) {
        self.errors.push(Diagnostic::error(message).at(place.clone()));
    }

    fn node(&mut self, node: Node) -> NodeId {
        if let Node::Sequence(items) | Node::Choice(items) = &node
            && let [only] = items[..]
        {
            return only;
        }
        let nodes = &mut self.grammar.nodes;
        *self.node_ids.entry(node).or_insert_with_key(|node| {
            nodes.push(node.clone());
            nodes.len() as NodeId - 1
        })
    }

    fn empty(&mut self) -> NodeId {
        self.node(Node::Sequence(vec![]))
    }

    fn never(&mut self) -> NodeId {
        self.node(Node::Choice(vec![]))
    }

    fn terminal(&mut self, form: TerminalForm, shown: &str) -> TerminalId {
        self.intern(Terminal { form, shown: shown.into(), lexed: None })
    }

    fn intern(&mut self, terminal: Terminal) -> TerminalId {
        let terminals = &mut self.grammar.terminals;
        *self.terminal_ids.entry(terminal).or_insert_with_key(|terminal| {
            terminals.push(terminal.clone());
            terminals.len() as TerminalId - 1
        })
    }

    fn site(&mut self, site: Site) -> SiteId {
        self.grammar.sites.push(site);
        self.grammar.sites.len() as SiteId - 1
    }

    fn slot(&mut self, name: &str) -> Slot {
        let next = self.slots.len() as Slot;
        *self.slots.entry(name.into()).or_insert(next)
    }

    fn mark(&mut self, form: ShapeForm, parts: Vec<Part>, option: u32, item: NodeId) -> NodeId {
        self.grammar.shapes.push(Shape { form, parts, option });
        self.node(Node::Mark { kind: self.grammar.shapes.len() as Kind - 1, item })
    }

    fn add_rule(&mut self, name: &str, place: &Place, unit: UnitId, context: ContextId) -> RuleId {
        let body = self.never();
        self.grammar.rules.push(Rule {
            name: name.into(),
            place: place.clone(),
            unit,
            written: None,
            body,
            context,
            outer: context,
            parameters: vec![],
            has_variables: false,
            is_agent: false,
            is_lazy: false,
            climbs: false,
            is_value: false,
            expected: None,
            recover: None,
        });
        self.grammar.rules.len() as RuleId - 1
    }

    /// A rule that matches `expr` as one entry, with the variables of `scope`.
    fn expression_rule(&mut self, name: &str, expr: &Expr, scope: &Scope) -> RuleId {
        let rule = self.add_rule(name, &expr.place, scope.unit, scope.context);
        let mut inner = Scope { rule, ..scope.clone() };
        let sites = self.grammar.sites.len();
        let body = if scope.in_token { self.parts(expr, &mut inner).0 } else { self.piece(expr, &mut inner).0 };
        let has_variables = self.grammar.sites.len() > sites;
        let made = &mut self.grammar.rules[rule as usize];
        (made.body, made.has_variables) = (body, has_variables);
        rule
    }

    fn instance(&mut self, instance: Instance) -> RuleId {
        let keys = instance.arguments.iter().map(|fixed| fixed.as_ref().map(|fixed| fixed.key.clone())).collect();
        let key = (instance.unit, instance.written, instance.context, instance.in_token, keys);
        if let Some(&rule) = self.instances.get(&key) {
            return rule;
        }
        let definition = self.written(instance.unit, instance.written);
        let rule = self.add_rule(&definition.name, &definition.place, instance.unit, instance.context);
        let open = definition.parameters.iter().zip(&instance.arguments).filter(|(_, fixed)| fixed.is_none());
        let parameters: Vec<Slot> = open.map(|(name, _)| self.slot(name)).collect();
        let made = &mut self.grammar.rules[rule as usize];
        made.written = Some(instance.written);
        made.is_agent = definition.sort == Sort::Agent;
        made.has_variables = !parameters.is_empty();
        made.parameters = parameters;
        if !instance.in_token {
            made.outer = main_context(instance.unit);
        }
        self.instances.insert(key, rule);
        self.pending.push((rule, instance));
        rule
    }

    fn scope_of(&mut self, rule: RuleId, instance: &Instance) -> Scope {
        let definition = self.written(instance.unit, instance.written);
        let owner = Some((instance.unit, instance.written));
        let mut scope = Scope { rule, owner, ..Scope::new(instance.unit, instance.context, instance.in_token) };
        scope.in_agent = definition.sort == Sort::Agent;
        for (name, fixed) in definition.parameters.iter().zip(&instance.arguments) {
            let binding = fixed.clone().map_or_else(|| Binding::Parameter(self.slot(name)), Binding::Fixed);
            scope.variables.push((name.clone(), binding));
        }
        scope
    }

    fn fill(&mut self, rule: RuleId, instance: &Instance) {
        let definition = self.written(instance.unit, instance.written);
        let scope = self.scope_of(rule, instance);
        let sites = self.grammar.sites.len();
        let mut bodies = Vec::new();
        if definition.is_token() && !instance.in_token {
            bodies = self.token_leaves(instance, &scope);
        } else {
            for (option, alternative) in (1..).zip(&definition.alternatives) {
                let mut scope = scope.clone();
                let (body, parts) = self.parts(&alternative.expr, &mut scope);
                let body = match instance.in_token && definition.is_token() {
                    true => body,
                    false => self.node_around(body, parts, instance, Some((option, alternative)), &scope),
                };
                bodies.push(self.ranked(body, rule, definition, option as usize - 1));
            }
        }
        if scope.in_agent {
            let places = definition.alternatives.iter().map(|alternative| &alternative.expr.place);
            self.plan_agent(
                rule,
                definition.ignore.as_deref(),
                &bodies.iter().copied().zip(places).collect::<Vec<_>>(),
            );
        }
        let is_plain = !instance.in_token && !definition.is_token();
        let recover = definition.recover.as_ref().filter(|_| is_plain).map(|recover| {
            self.expression_rule("recover", recover, &Scope::new(instance.unit, instance.context, false))
        });
        let expected =
            definition.expected.as_ref().filter(|_| is_plain).map(|name| self.terminal(TerminalForm::Name, name));
        let body = if instance.in_token {
            self.choice_in_token(bodies, instance.context)
        } else {
            self.node(Node::Choice(bodies))
        };
        let has_sites = self.grammar.sites.len() > sites;
        let made = &mut self.grammar.rules[rule as usize];
        (made.body, made.recover, made.expected) = (body, recover, expected);
        made.has_variables |= has_sites;
    }

    /// Makes the match of one alternative a node.
    fn node_around(
        &mut self,
        mut body: NodeId,
        mut parts: Vec<Part>,
        instance: &Instance,
        alternative: Option<(u32, &Alternative)>,
        scope: &Scope,
    ) -> NodeId {
        let definition = self.written(instance.unit, instance.written);
        let label = alternative.and_then(|(_, alternative)| alternative.label.clone());
        let variables = self.variables_for_action(scope);
        let meanings = &self.units[instance.unit as usize].meanings;
        let meaning = label
            .as_deref()
            .into_iter()
            .chain([definition.written_name()])
            .filter_map(|key| meanings.get(&capture_name(key)).copied())
            .max();
        let is_one_call = matches!(self.grammar.node(body), Node::Call(_)) && parts.iter().all(|part| !part.is_written);
        if definition.hidden && is_one_call && label.is_none() && meaning.is_none() {
            // It would only hand on the callee's entry.
            return body;
        }
        let reads_state = meaning == Some(true);
        if reads_state || variables.iter().any(|(_, term)| matches!(term, Term::Slots(_))) {
            let keep = self.node(Node::Keep);
            body = self.node(Node::Sequence(vec![body, keep]));
            parts.push(Part::default());
        }
        let node = NodeShape {
            unit: instance.unit,
            written: instance.written,
            rule: definition.written_name().into(),
            label,
            hidden: definition.hidden,
            mark: definition.mark.clone(),
            variables,
        };
        self.mark(ShapeForm::Node(Box::new(node)), parts, alternative.map_or(1, |(option, _)| option), body)
    }
}

/// An expression that calls the rule `name`.
pub(crate) fn call_of(name: &str, place: &Place) -> Expr {
    Expr::new(Form::Call { name: name.into(), arguments: vec![] }, place.clone())
}
