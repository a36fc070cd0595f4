//! Lowers one expression, and works out the entries that it leaves in the tree.

use super::Lowering;
use super::lexicon::literal_form;
use super::scope::{Binding, FixedValue, Scope};
use crate::grammar::lowered::*;
use crate::grammar::shape::{ABSENT, Capture, Holds, Part, ShapeForm, TEXT, merge};
use crate::grammar::syntax::{Expr, Form};
use crate::text::{Place, quote};

/// Counted repetitions are written out, up to this many terminals and calls in one.
const MOST_WRITTEN_OUT: u64 = 200_000;

/// How often an item is repeated.
#[derive(Clone, Copy)]
enum Count {
    Between { min: u32, max: Option<u32>, lazy: bool },
    Variable(SiteId),
}

impl Lowering<'_> {
    /// Whether it holds a call or a capture, and so leaves entries.
    fn is_structured(&self, expr: &Expr, scope: &Scope) -> bool {
        match &expr.form {
            Form::Look { .. } => false,
            Form::Call { name, .. } if !self.is_built_in(name, scope) => true,
            Form::Call { name, .. } if name == "each" => true,
            Form::Capture { .. } | Form::Computed(_) | Form::Marked { .. } => true,
            Form::Variable(name) => match scope.find(name) {
                Some(Binding::Fixed(fixed)) => match &fixed.value {
                    FixedValue::Integer(_) => false,
                    FixedValue::Expr(expr, scope) => self.is_structured(expr, scope),
                },
                _ => true,
            },
            _ => expr.children().into_iter().any(|child| self.is_structured(child, scope)),
        }
    }

    /// Lowers a sequence. Each structured item leaves one entry.
    pub(super) fn parts(&mut self, expr: &Expr, scope: &mut Scope) -> (NodeId, Vec<Part>) {
        let items = if let Form::Sequence(items) = &expr.form { &items[..] } else { std::slice::from_ref(expr) };
        let mentions: Vec<Vec<String>> = items[1.min(items.len())..].iter().map(|item| self.mentioned(item)).collect();
        let last_mention = mentions.iter().rposition(|names| !names.is_empty());
        let (length, mut nodes, mut parts) = (scope.variables.len(), Vec::new(), Vec::new());
        for (index, item) in items.iter().enumerate() {
            if !self.is_structured(item, scope) {
                nodes.push(self.plain(item, scope));
                continue;
            }
            let (mut node, part) = self.part(item, scope);
            if last_mention.is_some_and(|last| index <= last) {
                node = self.bind(node, &part, &mentions[index..].concat(), scope);
            }
            nodes.push(node);
            parts.push(part);
        }
        scope.leave(length);
        (self.node(Node::Sequence(nodes)), parts)
    }

    fn part(&mut self, expr: &Expr, scope: &mut Scope) -> (NodeId, Part) {
        let Form::Capture { name, item } = &expr.form else { return self.piece(expr, scope) };
        let was_in_capture = std::mem::replace(&mut scope.in_capture, true);
        let (node, part) = self.piece(item, scope);
        scope.in_capture = was_in_capture;
        (node, Part { name: Some(name.clone()), is_written: true, inner: part.inner, holds: Holds::Value })
    }

    /// Lowers `expr` so that it leaves exactly one entry.
    pub(super) fn piece(&mut self, expr: &Expr, scope: &mut Scope) -> (NodeId, Part) {
        match &expr.form {
            Form::Choice(branches) => {
                let (mut nodes, mut parts) = (Vec::new(), Vec::new());
                for (option, branch) in (1..).zip(branches) {
                    let (node, part) = self.group(branch, option, scope);
                    nodes.push(node);
                    parts.push(part);
                }
                let holds = parts.iter().map(|part| part.holds).max().unwrap_or_default();
                let inner = merge(parts.into_iter().flat_map(|part| part.inner), false);
                (self.node(Node::Choice(nodes)), Part { inner, holds, ..Part::default() })
            }
            Form::Call { name, arguments } if name == "last" && self.is_built_in(name, scope) => {
                let Some(item) = self.last_argument(arguments, &expr.place) else {
                    return (self.never(), Part::default());
                };
                let (node, part) = self.piece(item, scope);
                (self.node(Node::Last(node)), part)
            }
            _ if !self.is_structured(expr, scope) => {
                let item = self.plain(expr, scope);
                (self.node(Node::Mark { kind: TEXT, item }), Part::default())
            }
            Form::Call { name, arguments } => self.call(name, arguments, &expr.place, scope),
            Form::Variable(_) | Form::Computed(_) => self.indirection(expr, scope),
            Form::Optional { item, lazy } => {
                // Wrapped, so that the name of a call goes with the call and not with its absence.
                let (taken, part) = self.group(item, 1, scope);
                let empty = self.empty();
                let absent = self.node(Node::Mark { kind: ABSENT, item: empty });
                (self.optional(taken, absent, *lazy, scope), part)
            }
            Form::Repeat { item, .. } | Form::Counted { item, .. } => {
                let count = self.count(expr, scope);
                scope.rounds += 1;
                let (item, part) = self.piece(item, scope);
                let mut parts = vec![part];
                let separator = separator_of(expr).map(|separator| match self.is_structured(separator, scope) {
                    true => {
                        let (node, part) = self.part(separator, scope);
                        parts.push(part);
                        node
                    }
                    false => self.plain(separator, scope),
                });
                scope.rounds -= 1;
                let holds = parts.iter().map(|part| part.holds).max().unwrap_or_default();
                let inner = parts.iter().flat_map(Part::captures).map(|capture| Capture { is_many: true, ..capture });
                let part = Part { inner: merge(inner, true), holds, ..Part::default() };
                let rounds = self.repeat(item, separator, count, &expr.place);
                (self.mark(ShapeForm::Repeat, parts, 1, rounds), part)
            }
            Form::Marked { mark, item } => {
                let (node, parts) = self.parts(item, scope);
                let part = whole(&parts);
                (self.mark(ShapeForm::Marked(mark.clone()), parts, 1, node), part)
            }
            _ => self.group(expr, 1, scope),
        }
    }

    fn group(&mut self, expr: &Expr, option: u32, scope: &mut Scope) -> (NodeId, Part) {
        let (node, parts) = self.parts(expr, scope);
        let part = whole(&parts);
        (self.mark(ShapeForm::Group, parts, option, node), part)
    }

    fn indirection(&mut self, expr: &Expr, scope: &mut Scope) -> (NodeId, Part) {
        let binding = if let Form::Variable(name) = &expr.form { scope.find(name).cloned() } else { None };
        let name = match (&expr.form, &binding) {
            (Form::Variable(name), Some(Binding::Fixed(_) | Binding::Parameter(_))) if !scope.in_capture => {
                Some(name.clone())
            }
            _ => None,
        };
        if let Some(Binding::Fixed(fixed)) = &binding
            && let FixedValue::Expr(argument, written_in) = &fixed.value
        {
            let (node, part) = self.piece(argument, &mut substituted(written_in, scope));
            return (node, Part { name, holds: part.holds, ..Part::default() });
        }
        let term = self.rule_term(expr, scope);
        let site = self.site(Site::Value { term, wanted: Wanted::Pattern, place: expr.place.clone() });
        let node = self.node(Node::Dynamic { site, context: scope.context });
        (node, Part { name, holds: Holds::Perhaps, ..Part::default() })
    }

    /// Lowers what leaves no entry.
    fn plain(&mut self, expr: &Expr, scope: &mut Scope) -> NodeId {
        match &expr.form {
            Form::Literal { text, any_case } => self.literal(text, *any_case, &expr.place, scope),
            Form::Class { set, shown } => self.matching(TerminalForm::Class(set.clone()), shown, &expr.place, scope),
            Form::Regex(pattern) => {
                self.matching(TerminalForm::Regex(pattern.clone()), expr.place.text(), &expr.place, scope)
            }
            Form::Call { name, arguments } if name == "last" => match self.last_argument(arguments, &expr.place) {
                Some(item) => {
                    let item = self.plain(item, scope);
                    self.node(Node::Last(item))
                }
                None => self.never(),
            },
            Form::Call { name, arguments } => self.built_in(name, arguments, &expr.place, scope),
            Form::Sequence(items) | Form::Choice(items) => {
                let nodes = items.iter().map(|item| self.plain(item, scope)).collect();
                match expr.form {
                    Form::Choice(_) if scope.in_token => self.choice_in_token(nodes, scope.context),
                    Form::Choice(_) => self.node(Node::Choice(nodes)),
                    _ => self.node(Node::Sequence(nodes)),
                }
            }
            Form::Optional { item, lazy } => {
                let (taken, absent) = (self.plain(item, scope), self.empty());
                self.optional(taken, absent, *lazy, scope)
            }
            Form::Repeat { item, .. } | Form::Counted { item, .. } => {
                let count = self.count(expr, scope);
                let item = self.plain(item, scope);
                let separator = separator_of(expr).map(|separator| self.plain(separator, scope));
                self.repeat(item, separator, count, &expr.place)
            }
            Form::Look { item, negative } => {
                let rule = self.add_rule(expr.place.text(), &expr.place, scope.unit, scope.context);
                let item = self.parts(item, &mut Scope { rule, ..scope.clone() }).0;
                let made = &mut self.grammar.rules[rule as usize];
                (made.body, made.has_variables) = (item, true);
                self.node(Node::Look { item, rule, negative: *negative })
            }
            Form::Code(code) => self.check(code, scope),
            Form::Adjacent => self.node(Node::Assert { assertion: Assertion::Adjacent, context: scope.context }),
            Form::Variable(name) => {
                let Some(Binding::Fixed(fixed)) = scope.find(name).cloned() else { return self.never() };
                match &fixed.value {
                    FixedValue::Integer(number) => self.literal(&number.to_string(), false, &expr.place, scope),
                    FixedValue::Expr(argument, written_in) => self.plain(argument, &mut substituted(written_in, scope)),
                }
            }
            Form::Unsupported(why) => {
                self.unsupported.push((scope.rule, (**why).clone()));
                self.never()
            }
            Form::Interleave(_) | Form::Capture { .. } | Form::Computed(_) | Form::Marked { .. } => self.never(),
        }
    }

    fn literal(&mut self, text: &str, any_case: bool, place: &Place, scope: &Scope) -> NodeId {
        if text.is_empty() {
            return self.empty();
        }
        let has_word = self.units[scope.unit as usize].definition.word.is_some();
        let word = (has_word && !scope.in_token).then_some(scope.unit);
        self.matching(literal_form(text, any_case, word), &quote(text), place, scope)
    }

    pub(super) fn matching(&mut self, form: TerminalForm, shown: &str, place: &Place, scope: &Scope) -> NodeId {
        let terminal = self.terminal(form, shown);
        let terminal = if scope.in_token { terminal } else { self.lexed(terminal, scope.context, place) };
        self.node(Node::Match { terminal, context: scope.context })
    }

    fn optional(&mut self, taken: NodeId, absent: NodeId, lazy: bool, scope: &Scope) -> NodeId {
        self.grammar.rules[scope.rule as usize].is_lazy |= lazy;
        self.node(Node::Choice(if lazy { vec![absent, taken] } else { vec![taken, absent] }))
    }

    fn count(&mut self, expr: &Expr, scope: &Scope) -> Count {
        match &expr.form {
            Form::Repeat { min, max, lazy, .. } => {
                self.grammar.rules[scope.rule as usize].is_lazy |= lazy;
                Count::Between { min: *min, max: *max, lazy: *lazy }
            }
            Form::Counted { variable, .. } => match self.variable(variable, &expr.place, scope) {
                Term::Integer(times @ 0..=1000) => {
                    Count::Between { min: times as u32, max: Some(times as u32), lazy: false }
                }
                term => {
                    let count = self.site(Site::Value { term, wanted: Wanted::Count, place: expr.place.clone() });
                    let slot = self.slot(&format!("count#{count}"));
                    self.grammar.sites.extend([
                        Site::StartCount { count, slot },
                        Site::CountDown(slot),
                        Site::CountDone(slot),
                    ]);
                    Count::Variable(count)
                }
            },
            _ => Count::Between { min: 1, max: Some(1), lazy: false },
        }
    }

    fn repeat(&mut self, item: NodeId, separator: Option<NodeId>, count: Count, place: &Place) -> NodeId {
        let (min, max, lazy) = match count {
            Count::Variable(site) => return self.node(Node::Counted { site, item }),
            Count::Between { min, max, lazy } => (min, max, lazy),
        };
        let node = match separator {
            None => self.node(Node::Repeat { item, min, max, lazy }),
            Some(separator) => {
                let round = self.node(Node::Sequence(vec![separator, item]));
                let more = self.node(Node::Repeat { item: round, min: 0, max: None, lazy });
                let (some, none) = (self.node(Node::Sequence(vec![item, more])), self.empty());
                if min == 0 { self.node(Node::Choice(vec![some, none])) } else { some }
            }
        };
        if self.written_out(node) > MOST_WRITTEN_OUT {
            self.error(place, format!("this repetition comes to more than {MOST_WRITTEN_OUT} items when written out"));
            return self.never();
        }
        node
    }

    fn written_out(&self, node: NodeId) -> u64 {
        let node = self.grammar.node(node);
        let inside: u64 = node.children().iter().map(|&child| self.written_out(child)).sum();
        match node {
            Node::Repeat { min, max, .. } => inside * u64::from(max.unwrap_or(min.saturating_add(1)).max(1)),
            _ => inside.max(1),
        }
    }
}

/// A group of `parts`, as one part of the sequence around it.
fn whole(parts: &[Part]) -> Part {
    let holds = parts.iter().map(|part| part.holds).max().unwrap_or_default();
    Part { inner: merge(parts.iter().flat_map(Part::captures), true), holds, ..Part::default() }
}

fn separator_of(expr: &Expr) -> Option<&Expr> {
    if let Form::Repeat { separator, .. } = &expr.form { separator.as_deref() } else { None }
}

/// The scope of an argument that was written in one place and is put in at another.
fn substituted(written_in: &Scope, used_in: &Scope) -> Scope {
    Scope { unit: written_in.unit, variables: written_in.variables.clone(), in_capture: true, ..used_in.clone() }
}
