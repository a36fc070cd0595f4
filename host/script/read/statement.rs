//! Reads statements. Each has a value, as in Rhai.

use super::{Import, Reader};
use crate::script::ir::{Assign, Case, Expr, For, LinkForm, Loop, Placed, Switch, Use};
use crate::script::operators::Binary;
use crate::script::value::Value;
use rhai::{ASTFlags, BinaryExpr, FlowControl, OpAssignment, Position, RangeCase, Stmt, SwitchCasesCollection};

const NOTHING: Expr = Expr::Constant(Value::Unit);

impl Reader<'_> {
    pub(super) fn statements(&mut self, statements: &[Stmt], result: Use) -> Vec<Expr> {
        let of = |index: usize| if index + 1 == statements.len() { result } else { Use::Dropped };
        statements.iter().enumerate().map(|(index, statement)| self.statement(statement, of(index))).collect()
    }

    pub(super) fn block(&mut self, statements: &[Stmt], result: Use) -> Expr {
        Expr::Block(self.scoped(|this| this.statements(statements, result)))
    }

    pub(super) fn placed(&mut self, expr: &rhai::Expr) -> Placed {
        (self.operand(expr), expr.position())
    }

    fn optional(&mut self, expr: &Option<Box<rhai::Expr>>) -> Box<Expr> {
        expr.as_ref().map_or(NOTHING, |expr| self.operand(expr)).into()
    }

    fn statement(&mut self, statement: &Stmt, result: Use) -> Expr {
        self.open().body.size += 1;
        match statement {
            Stmt::Expr(expr) => self.expr(expr, result),
            Stmt::FnCall(call, position) => self.call(call, *position, result),
            Stmt::Block(block) => self.block(block.statements(), result),
            Stmt::Var(definition, flags, _) => {
                let (name, value) = (&definition.0, self.operand(&definition.1));
                let variable = self.declare(&name.name, name.pos);
                self.variable(variable).is_constant = flags.contains(ASTFlags::CONSTANT);
                let export = flags.contains(ASTFlags::EXPORTED).then(|| (name.name.clone(), name.name.clone()));
                self.facts.exports.extend(export);
                Expr::Let(variable, value.into())
            }
            Stmt::Assignment(assignment) => self.assignment(&assignment.0, &assignment.1),
            Stmt::If(flow, _) => {
                let (condition, yes) = (self.placed(&flow.expr), self.block(flow.body.statements(), result));
                Expr::If((condition, yes, self.block(flow.branch.statements(), result)).into())
            }
            Stmt::Switch(switch, _) => self.switch(&switch.0, &switch.1, result),
            Stmt::While(flow, position) => self.repeat(flow, true, true, *position),
            Stmt::Do(flow, flags, position) => self.repeat(flow, !flags.contains(ASTFlags::NEGATED), false, *position),
            Stmt::For(parts, position) => {
                let (item, counter, flow) = &**parts;
                let source = (self.operand(&flow.expr), flow.expr.start_position());
                self.open().body.has_loop |= !matches!(source.0, Expr::Variable(..));
                self.in_loop(|this| {
                    let counter = counter.as_ref().map(|name| this.declare(&name.name, name.pos));
                    let item = this.declare(&item.name, item.pos);
                    let body = this.block(flow.body.statements(), Use::Dropped);
                    // All rounds share these variables, so a closure must see them change.
                    for variable in counter.into_iter().chain([item]) {
                        this.variable(variable).is_assigned |= this.variable(variable).is_captured;
                    }
                    Expr::For(For { item, counter, source, body, position: *position }.into())
                })
            }
            Stmt::BreakLoop(value, flags, _) if flags.contains(ASTFlags::BREAK) => Expr::Break(self.optional(value)),
            Stmt::BreakLoop(..) => Expr::Continue,
            Stmt::Return(value, flags, at) if flags.contains(ASTFlags::BREAK) => Expr::Throw(self.optional(value), *at),
            Stmt::Return(value, ..) => {
                let value = value.as_ref().map_or(NOTHING, |value| self.expr(value, Use::Returned));
                Expr::Return(value.into(), self.outermost())
            }
            Stmt::TryCatch(flow, _) => {
                let body = self.block(flow.body.statements(), result);
                self.scoped(|this| {
                    let name = if let rhai::Expr::Variable(it, _, at) = &flow.expr { Some((&it.1, *at)) } else { None };
                    let caught = name.map(|(name, position)| this.declare(name, position));
                    Expr::Try((body, caught, this.block(flow.branch.statements(), Use::Dropped)).into())
                })
            }
            Stmt::Import(parts, position) => {
                let (path, alias) = (self.placed(&parts.0), parts.1.name.clone());
                let file = if let Expr::Constant(Value::Str(file)) = &path.0 { Some(file.clone()) } else { None };
                let expr = if file.is_some() { NOTHING } else { Expr::Import(path.into(), alias.clone()) };
                let import = Import { file, alias, position: *position, is_outermost: self.open().blocks == 0 };
                self.facts.imports.push(import.clone());
                self.aliases.push(import);
                expr
            }
            Stmt::Export(names, _) => {
                let (name, alias) = (&names.0.name, &names.1.name);
                self.find(name, names.0.pos);
                self.facts.exports.push((name.clone(), if alias.is_empty() { name } else { alias }.clone()));
                NOTHING
            }
            // An empty statement, or Rhai's own note of what a closure captures.
            _ => NOTHING,
        }
    }

    fn in_loop<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        self.open().loops += 1;
        let result = self.scoped(read);
        self.open().loops -= 1;
        result
    }

    fn repeat(&mut self, flow: &FlowControl, goes_on: bool, tests_first: bool, position: Position) -> Expr {
        self.open().body.has_loop = true;
        self.in_loop(|this| {
            let is_endless = tests_first && matches!(flow.expr, rhai::Expr::Unit(_));
            let condition = (!is_endless).then(|| (this.placed(&flow.expr), goes_on));
            let body = this.block(flow.body.statements(), Use::Dropped);
            Expr::Loop(Loop { condition, tests_first, body, position }.into())
        })
    }

    fn assignment(&mut self, sign: &OpAssignment, sides: &BinaryExpr) -> Expr {
        let operator = sign.get_op_assignment_info().and_then(|(.., sign)| Binary::named(sign));
        let value = self.operand(&sides.rhs);
        let (root, links) = match self.variable_in(&sides.lhs) {
            Some(variable) => (Expr::Variable(variable, sides.lhs.position()), vec![]),
            None => match self.operand(&sides.lhs) {
                Expr::Chain(root, links) => (*root, links),
                other => (other, vec![]),
            },
        };
        if let Expr::Variable(variable, _) = root {
            let variable = self.variable(variable);
            *(if links.is_empty() { &mut variable.is_assigned } else { &mut variable.is_updated }) = true;
            variable.is_read |= operator.is_some();
        }
        if let Some(LinkForm::Property(name) | LinkForm::Index(Expr::Constant(Value::Str(name)))) =
            links.last().map(|link| &link.form)
        {
            self.facts.properties.push(name.clone());
        }
        Expr::Assign(Assign { root, links, operator, value, position: sign.position() }.into())
    }

    /// Rhai tries the values before the ranges.
    fn switch(&mut self, subject: &rhai::Expr, table: &SwitchCasesCollection, result: Use) -> Expr {
        let subject = self.operand(subject);
        let mut values: Vec<_> =
            table.cases.values().flat_map(|case| case.blocks.iter().map(move |&arm| (arm, &case.value))).collect();
        values.sort_by_key(|(arm, _)| *arm);
        let values = values.into_iter().map(|(arm, value)| (Case::Same(value.clone().into()), arm));
        let ranges = table.ranges.iter().map(|case| match case {
            RangeCase::ExclusiveInt(range, arm) => (Case::Within(rhai::Dynamic::from(range.clone()).into()), *arm),
            RangeCase::InclusiveInt(range, arm) => (Case::Within(rhai::Dynamic::from(range.clone()).into()), *arm),
        });
        let guarded = |(case, arm): (Case, usize)| {
            let guard = Some(&table.expressions[arm].lhs).filter(|it| !matches!(it, rhai::Expr::BoolConstant(true, _)));
            (case, guard.map(|guard| self.placed(guard)), arm)
        };
        let cases = values.chain(ranges).map(guarded).collect();
        let arms = table.expressions.iter().map(|arm| self.expr(&arm.rhs, result)).collect();
        Expr::Switch(Switch { subject, cases, arms, default: table.def_case }.into())
    }
}
