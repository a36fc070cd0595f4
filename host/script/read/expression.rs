//! Reads expressions, and makes lists of Rhai's nested chains.

use super::{Reader, is_closure};
use crate::script::ir::{Expr, Link, LinkForm, Path, Signature, Use, Var};
use crate::script::operators::{Binary, Unary};
use crate::script::value::{Str, Value};
use rhai::{ASTFlags, FnCallExpr, FnPtr, Namespace, Position, Stmt};

fn closure_name(expr: &rhai::Expr) -> Option<String> {
    let rhai::Expr::DynamicConstant(value, _) = expr else { return None };
    value.read_lock::<FnPtr>().map(|pointer| pointer.fn_name().to_owned()).filter(|name| is_closure(name))
}

fn literal(expr: &Expr) -> Option<Str> {
    if let Expr::Constant(Value::Str(text)) = expr { Some(text.clone()) } else { None }
}

/// Of a string, or of the items of an array.
fn literals(expr: &Expr) -> Vec<Option<Str>> {
    match expr {
        Expr::Array(items) => items.iter().map(literal).collect(),
        other => vec![literal(other)],
    }
}

impl Reader<'_> {
    pub(super) fn operand(&mut self, expr: &rhai::Expr) -> Expr {
        self.expr(expr, Use::Operand)
    }

    fn operands<'e>(&mut self, exprs: impl IntoIterator<Item = &'e rhai::Expr>) -> Vec<Expr> {
        exprs.into_iter().map(|expr| self.operand(expr)).collect()
    }

    pub(super) fn variable_in(&mut self, expr: &rhai::Expr) -> Option<Var> {
        match expr {
            rhai::Expr::Variable(parts, _, position) if parts.2.is_empty() => Some(self.find(&parts.1, *position)),
            rhai::Expr::ThisPtr(position) => Some(self.find("this", *position)),
            _ => None,
        }
    }

    pub(super) fn expr(&mut self, expr: &rhai::Expr, result: Use) -> Expr {
        use rhai::Expr as E;
        self.open().body.size += 1;
        match expr {
            _ if let Some(variable) = self.variable_in(expr) => {
                self.variable(variable).is_read = true;
                Expr::Variable(variable, expr.position())
            }
            _ if let Some(name) = closure_name(expr) => self.closure(&name, 0),
            E::Variable(parts, ..) => Expr::Qualified(self.path(&parts.2), parts.1.clone()),
            E::StringConstant(text, _) => {
                self.facts.strings.push(text.clone());
                Expr::Constant(text.clone().into())
            }
            E::InterpolatedString(parts, _) => Expr::Text(self.operands(parts)),
            E::Array(items, _) => Expr::Array(self.operands(items)),
            E::Map(map, _) => {
                let keys: Vec<Str> = map.0.iter().map(|(key, _)| key.name.clone()).collect();
                self.facts.properties.extend(keys.iter().cloned());
                Expr::Map(keys, self.operands(map.0.iter().map(|(_, value)| value)))
            }
            // What Rhai makes of a closure that captures: it shares the variables, and curries the closure with them.
            E::Stmt(block)
                if let [Stmt::Share(captures), Stmt::Expr(curry)] = block.statements()
                    && let E::FnCall(curry, _) = &**curry
                    && let Some(name) = closure_name(&curry.args[0]) =>
            {
                self.closure(&name, captures.len())
            }
            E::Stmt(block) => self.block(block.statements(), result),
            E::FnCall(call, position) => self.call(call, *position, result),
            E::Dot(parts, ..) | E::Index(parts, ..) => {
                let root = self.operand(&parts.lhs);
                self.chain(root, expr, result)
            }
            E::And(terms, _) | E::Or(terms, _) => {
                Expr::Logic(matches!(expr, E::Or(..)), terms.iter().map(|term| self.placed(term)).collect())
            }
            E::Coalesce(terms, _) => Expr::Coalesce(self.operands(terms.iter())),
            _ => Expr::Constant(expr.get_literal_value(None).map(Value::from).unwrap_or_default()),
        }
    }

    fn path(&mut self, namespace: &Namespace) -> Path {
        let import = self.aliases.iter().rev().find(|import| import.alias == namespace.root());
        let names = namespace.path.iter().map(|name| name.name.clone()).collect();
        let path = Path { file: import.and_then(|import| import.file.clone()), names, position: namespace.position() };
        self.facts.paths.push(path.clone());
        path
    }

    pub(super) fn call(&mut self, call: &FnCallExpr, position: Position, result: Use) -> Expr {
        match (call.name.as_str(), &call.args[..]) {
            _ if !call.namespace.is_empty() => {}
            (sign, [only]) if let Some(operator) = Unary::named(sign) => {
                return Expr::Unary(operator, self.operand(only).into(), position);
            }
            (sign, [left, right]) if let Some(operator) = Binary::named(sign) => {
                return Expr::Binary(operator, [self.operand(left), self.operand(right)].into(), position);
            }
            ("is_shared", [only]) => {
                let is_shared = self.variable_in(only).is_some_and(|variable| self.is_shared(variable));
                return Expr::Constant(is_shared.into());
            }
            ("is_def_var", [name]) => {
                let (name, open) = (self.operand(name), self.open());
                let free = open.body.free_variables().map(|variable| variable.name.clone());
                let names = open.reach.iter().map(|(it, _)| open.body.variables[*it].name.clone()).chain(free);
                let arguments = vec![Expr::Constant(names.map(Value::from).collect()), name];
                return self.function(None, &"contains".into(), arguments, position, result);
            }
            _ => {}
        }
        let (module, arguments) =
            ((!call.namespace.is_empty()).then(|| self.path(&call.namespace)), self.operands(&call.args));
        self.function(module, &call.name, arguments, position, result)
    }

    /// Whether a closure has it by now. Rhai gives a function only a copy of such a variable.
    fn is_shared(&mut self, variable: Var) -> bool {
        let is_in_closure = self.open.len() > 1;
        let variable = self.variable(variable);
        variable.is_captured || variable.is_free && is_in_closure
    }

    fn function(&mut self, module: Option<Path>, name: &Str, arguments: Vec<Expr>, at: Position, result: Use) -> Expr {
        self.facts.looks_outwards |= name == "ancestor";
        self.facts.exits.extend(arguments.first().filter(|_| name == "leave").into_iter().flat_map(literals));
        let first = if let Some(Expr::Variable(variable, _)) = arguments.first() { Some(*variable) } else { None };
        let signature = Signature {
            module,
            name: name.clone(),
            arity: arguments.len(),
            is_method: false,
            position: at,
            result,
            receiver: first.map(|variable| self.variable(variable).name.clone()),
            literal: arguments.first().and_then(literal),
            site: Default::default(),
        };
        let (signature, changed) = (self.note_call(signature), first.filter(|&variable| !self.is_shared(variable)));
        changed.iter().for_each(|&variable| self.variable(variable).receives.push((signature.clone(), false)));
        Expr::Call(signature, arguments, changed.is_some())
    }

    /// In `a.b[c].d`, the right side of each link holds the rest of the chain, unless the link is marked as the last.
    fn chain(&mut self, root: Expr, mut chain: &rhai::Expr, result: Use) -> Expr {
        let mut holder = if let Expr::Variable(variable, _) = root { Some(variable) } else { None };
        holder.iter().for_each(|&variable| self.variable(variable).is_opened = true);
        let mut links = Vec::new();
        while let rhai::Expr::Dot(parts, flags, _) | rhai::Expr::Index(parts, flags, _) = chain {
            let (own, is_last) = match &parts.rhs {
                rhai::Expr::Dot(rest, ..) | rhai::Expr::Index(rest, ..) if !flags.contains(ASTFlags::BREAK) => {
                    (&rest.lhs, false)
                }
                last => (last, true),
            };
            let form = match (chain, own) {
                (rhai::Expr::Dot(..), rhai::Expr::Property(names, _)) => LinkForm::Property(names.2.clone()),
                (rhai::Expr::Dot(..), rhai::Expr::MethodCall(call, position)) => {
                    let signature = Signature {
                        module: None,
                        name: call.name.clone(),
                        arity: call.args.len() + 1,
                        is_method: true,
                        position: *position,
                        result: if is_last { result } else { Use::Operand },
                        receiver: holder.map(|variable| self.variable(variable).name.clone()),
                        literal: literal(&root).filter(|_| links.is_empty()),
                        site: Default::default(),
                    };
                    self.facts.exits.extend((call.name == "leave").then_some(None));
                    let signature = self.note_call(signature);
                    if let Some(variable) = holder.take() {
                        self.variable(variable).receives.push((signature.clone(), !links.is_empty()));
                    }
                    LinkForm::Method(signature, self.operands(&call.args))
                }
                _ => LinkForm::Index(self.operand(own)),
            };
            self.facts.reads_comments |=
                matches!(&form, LinkForm::Property(name) if name == "comments_before" || name == "comments_after");
            self.facts.looks_outwards |= match &form {
                LinkForm::Property(name) => name == "parent",
                LinkForm::Method(call, _) => call.name == "ancestor",
                LinkForm::Index(_) => false,
            };
            links.push(Link { form, is_optional: flags.contains(ASTFlags::NEGATED), position: own.start_position() });
            if is_last {
                break;
            }
            chain = &parts.rhs;
        }
        self.open().body.size += links.len();
        Expr::Chain(root.into(), links)
    }
}
