//! Calls: finds what a name or a closure stands for, and opens a frame or runs a native.

use super::place::Change;
use super::{Arguments, At, Machine, STACK};
use crate::limits::with_stack;
use crate::script::bytecode::{Instruction, Listing, Op, Origin, Place, Reg, Root, Slot};
use crate::script::fault::{Outcome, not_found, wrong_type};
use crate::script::function::{Closure, Function, Target, upgrade};
use crate::script::ir::Path;
use crate::script::library::Module;
use crate::script::natives::{Call, Native};
use crate::script::site::{Site, qualified};
use crate::script::value::Value;
use rhai::{EvalAltResult, Position};
use std::sync::Arc;

enum Callee<'s> {
    /// With whether the first argument is `this`.
    Script(Arc<Closure>, bool),
    Native(&'s Site),
    Named(Box<Site>),
}

fn function_of(closure: &Closure) -> &Function {
    closure.function().expect("a name has been looked up by now")
}

impl Call<'_, '_> {
    /// Runs the first of `natives` that is for these arguments.
    #[inline]
    pub(in crate::script) fn run(&mut self, natives: &[Native], arguments: &mut [Value]) -> Outcome<Option<Value>> {
        for native in natives {
            if arguments.first().is_none_or(|first| native.receiver.has(first))
                && let Some(value) = (native.run)(self, arguments)?
            {
                return Ok(Some(value));
            }
        }
        Ok(None)
    }
}

impl At<'_> {
    /// Whether the closure is a script function that takes so many more arguments.
    pub(in crate::script) fn takes(&self, closure: &Closure, count: usize) -> bool {
        let count = closure.curry.len() + count;
        match &closure.target {
            Target::Function(function) => function.arity() == count,
            Target::Named(name, library) => {
                let library = library.upgrade().or_else(|| self.library().ok());
                library.is_some_and(|library| library.functions(name).iter().any(|(body, _)| body.parameters == count))
            }
        }
    }

    pub(in crate::script) fn has_function(&self, name: &str) -> bool {
        self.library().is_ok_and(|library| !library.functions(name).is_empty())
    }

    /// A module whose file was computed.
    pub(in crate::script) fn late_module(&self, path: &Path) -> Outcome<Module> {
        let imported = self.context.imports.borrow().get(&path.names[0]).cloned();
        let module = imported.and_then(|module| module.submodule(path)).or(self.library()?.module(path));
        module.ok_or_else(|| EvalAltResult::ErrorModuleNotFound(path.names.join("::"), Position::NONE).into())
    }

    /// Leaves in `arguments` what the callee is to get.
    fn resolve<'s>(&self, site: &'s Site, arguments: &mut Arguments) -> Outcome<Callee<'s>> {
        if site.name == "call" && !arguments.is_empty() {
            // `f.call(…)`, or else `this.call(f, …)`.
            let at = usize::from(site.is_method && arguments.len() > 1 && !matches!(arguments[0], Value::Closure(_)));
            return match arguments.remove(at) {
                Value::Closure(closure) => self.resolve_closure(closure, at == 1, arguments),
                other => Err(wrong_type("Fn", &other)),
            };
        }
        let member = |map: &Value| map.as_map()?.get(&site.name).cloned();
        if site.is_method
            && let Some(Value::Closure(method)) =
                if let Value::Object(object) = &arguments[0] { member(&object.lock()) } else { member(&arguments[0]) }
        {
            return self.resolve_closure(method, true, arguments);
        }
        if let Some(path) = &site.late {
            let site = qualified(&self.late_module(path)?, path, &site.name, arguments.len());
            return Ok(script_in(&site, arguments).unwrap_or(Callee::Named(site.into())));
        }
        Ok(script_in(site, arguments).unwrap_or(Callee::Native(site)))
    }

    fn resolve_closure<'s>(
        &self,
        closure: Arc<Closure>,
        has_this: bool,
        arguments: &mut Arguments,
    ) -> Outcome<Callee<'s>> {
        let first = usize::from(has_this);
        if !closure.curry.is_empty() {
            arguments.insert_many(first, closure.curry.iter().cloned());
        }
        match &closure.target {
            Target::Function(function) if function.arity() + first == arguments.len() => {
                Ok(Callee::Script(closure, has_this))
            }
            Target::Function(function) => {
                let captures = function.arity() - function.body.parameters;
                Err(not_found(closure.name(), arguments.iter().skip(first + captures)))
            }
            Target::Named(name, library) => {
                let site = upgrade(library).or_else(|_| self.library())?.resolve(None, name, arguments.len(), has_this);
                Ok(script_in(&site, arguments).unwrap_or_else(|| {
                    // A native gets `this` after what it was curried with.
                    arguments[..first + closure.curry.len()].rotate_left(first);
                    Callee::Named(site.into())
                }))
            }
        }
    }
}

fn script_in<'s>(site: &Site, arguments: &[Value]) -> Option<Callee<'s>> {
    let fits = |closure: &Arc<Closure>| {
        function_of(closure).body.this_type.as_ref().is_none_or(|name| name == arguments[0].type_name())
    };
    let found = site.functions.iter().filter_map(std::sync::Weak::upgrade).find(fits)?;
    Some(Callee::Script(found, site.is_method))
}

impl Machine<'_> {
    pub(super) fn call(&mut self, at: &At, site: &Site, place: Option<&Place>, slots: &[Slot], to: Reg) -> Outcome<()> {
        let mut arguments = Arguments::new();
        arguments.extend(place.map(|_| Value::Unit));
        slots.iter().for_each(|&slot| arguments.push(self.fetch(slot)));
        let Some(place) = place else {
            let callee = at.resolve(site, &mut arguments)?;
            return self.begin(at, callee, arguments, to);
        };
        let keys = self.keys(place);
        arguments[0] = self.read(at, place.root, &keys)?;
        let may_change = site.changes.has(&arguments[0]);
        let callee = at.resolve(site, &mut arguments)?;
        let (changes, is_contained) = match &callee {
            _ if !may_change => (false, true),
            Callee::Script(closure, has_this) => {
                let function = function_of(closure);
                (*has_this && function.bytecode(self.context)?.listing.keeps_this, function.is_contained())
            }
            Callee::Native(site) => (site.changes_natively.has(&arguments[0]), !site.runs_code),
            Callee::Named(site) => (site.changes_natively.has(&arguments[0]), !site.runs_code),
        };
        if !changes {
            self.release_root(place.root);
            return self.begin(at, callee, arguments, to);
        }
        let refusal = self.refusal(place, |_| match &callee {
            Callee::Script(..) => EvalAltResult::ErrorAssignmentToConstant(String::new(), Position::NONE),
            _ => EvalAltResult::ErrorNonPureMethodCallOnConstant(site.name.to_string(), Position::NONE),
        });
        let value = match refusal {
            Some(refusal) if !matches!(callee, Callee::Script(..)) => return Err(refusal),
            // Nothing else can see the variable meanwhile, so the callee gets the value itself, and copies nothing.
            None if is_contained || matches!(place.root, Root::Register(_)) => {
                arguments[0] = Value::Unit;
                self.change(at, place.root, &keys, Change::Call, |this, receiver| {
                    std::mem::swap(receiver, &mut arguments[0]);
                    let outcome = this.perform(at, &callee, &mut arguments);
                    std::mem::swap(receiver, &mut arguments[0]);
                    outcome
                })?
            }
            _ => {
                let before = arguments[0].clone();
                let outcome = self.perform(at, &callee, &mut arguments);
                if !arguments[0].is_identical(&before) {
                    refusal.map_or(Ok(()), Err)?;
                    self.change(at, place.root, &keys, Change::Call, |_, old| {
                        Ok(std::mem::replace(old, arguments[0].take()))
                    })?;
                }
                outcome?
            }
        };
        self.release_root(place.root);
        self.register(to).set(value);
        Ok(())
    }

    /// A call that has no place, of a site that [is plain](Site::is_plain).
    #[inline(never)]
    pub(super) fn call_plain(&mut self, listing: &Listing, call: &Instruction) -> Outcome<()> {
        let Op::Call { to, ref site, ref arguments, .. } = call.op else { unreachable!("it is a call") };
        let at = &self.arrive(listing, call)?;
        let value = match arguments[..] {
            [only] if !site.is_method => {
                let mut only = [self.fetch(only)];
                self.call_native(at, site, &mut only)?
            }
            // A map may hold a method.
            [first, ..] if site.is_method && matches!(self.peek(first), Value::Map(_) | Value::Object(_)) => {
                return self.call(at, site, None, arguments, to);
            }
            _ => {
                let mut arguments: Arguments = arguments.iter().map(|&slot| self.fetch(slot)).collect();
                self.call_native(at, site, &mut arguments)?
            }
        };
        self.register(to).set(value);
        Ok(())
    }

    pub(super) fn start_closure(
        &mut self,
        at: &At,
        closure: Arc<Closure>,
        mut arguments: Arguments,
        to: Reg,
    ) -> Outcome<()> {
        let callee = at.resolve_closure(closure, false, &mut arguments)?;
        self.begin(at, callee, arguments, to)
    }

    /// Opens a frame if it can, and else makes the whole call.
    #[inline]
    fn begin(&mut self, at: &At, callee: Callee, mut arguments: Arguments, to: Reg) -> Outcome<()> {
        if let Callee::Script(closure, has_this) = &callee
            && !function_of(closure).bytecode(self.context)?.listing.keeps_this
        {
            return self.open(closure, *has_this, &mut arguments, self.frame().base + to);
        }
        let value = self.perform(at, &callee, &mut arguments)?;
        self.register(to).set(value);
        Ok(())
    }

    /// Takes the arguments, but leaves a `this` that the function does not mention.
    fn open(&mut self, closure: &Arc<Closure>, has_this: bool, arguments: &mut [Value], to: u32) -> Outcome<()> {
        let function = function_of(closure);
        let (code, (this, rest)) = (function.bytecode(self.context)?, arguments.split_at_mut(has_this.into()));
        self.context.spend()?;
        let lent = |this: &mut Value| if code.listing.keeps_this { this.take() } else { this.clone() };
        let callee = Value::Closure(closure.clone());
        // It is asked first, so that `this` is not lost.
        self.check_depth(false)?;
        let this = function.body.this.map(|_| this.first_mut().map_or(Value::Absent, lent));
        self.push(code, callee, this.into_iter().chain(rest.iter_mut().map(Value::take)), to)
    }

    /// Makes a call to its end. A change to the first argument is there afterwards, also after an error.
    fn perform(&mut self, at: &At, callee: &Callee, arguments: &mut [Value]) -> Outcome {
        let (closure, has_this) = match callee {
            Callee::Script(closure, has_this) => (closure, *has_this),
            Callee::Native(site) => return self.call_native(at, site, arguments),
            Callee::Named(site) => return self.call_native(at, site, arguments),
        };
        self.open(closure, has_this, arguments, 0)?;
        let (base, keeps_this) = (self.frame().base as usize, self.frame().code().listing.keeps_this);
        let outcome = with_stack(STACK, || self.execute());
        if keeps_this {
            let this = self.registers[base].take();
            arguments[..has_this.into()].fill(this);
        }
        outcome
    }

    #[inline]
    pub(in crate::script) fn call_native(&mut self, at: &At, site: &Site, arguments: &mut [Value]) -> Outcome {
        if site.runs_code {
            self.context.depth.set(self.outer_depth + self.frames.len());
        }
        if !(site.is_hosted && at.origin.natives.hosts(&site.name, arguments))
            && let Some(value) = (Call { machine: self, at }).run(&site.natives, arguments)?
        {
            return Ok(value);
        }
        if site.is_hosted && !at.origin.natives.hosts(&site.name, arguments) {
            let mut plain = arguments.iter().map(Value::detached).collect::<Outcome<Arguments>>().unwrap_or_default();
            if plain.len() == arguments.len() && at.origin.natives.hosts(&site.name, &plain) {
                return at.call_rhai(&site.name, &mut plain, false);
            }
        }
        if arguments.first().is_some_and(|first| first.as_reference().is_some())
            && !(site.is_hosted && at.origin.natives.hosts(&site.name, arguments))
        {
            return Call { machine: self, at }.on_contents(site, arguments);
        }
        let changes = arguments.first().is_some_and(|first| site.changes_natively.has(first));
        at.call_rhai(&site.name, arguments, changes)
    }

    /// Calls a closure for a native.
    pub(in crate::script) fn invoke(
        &mut self,
        at: &At,
        closure: &Arc<Closure>,
        mut this: Option<&mut Value>,
        mut arguments: Arguments,
    ) -> Outcome {
        if let Some(this) = &this {
            arguments.insert(0, (*this).clone());
        }
        let callee = at.resolve_closure(closure.clone(), this.is_some(), &mut arguments)?;
        let changes = match &callee {
            Callee::Named(site) => closure.curry.is_empty() && site.changes_natively != crate::script::Types::NONE,
            _ => true,
        };
        this.iter_mut().filter(|_| changes).for_each(|this| this.set(Value::Unit));
        let outcome = self.perform(at, &callee, &mut arguments);
        this.filter(|_| changes).into_iter().for_each(|this| this.set(arguments[0].take()));
        outcome
    }

    /// Calls a closure from outside any code, as an action of its own.
    pub fn call_alone(&mut self, closure: &Value, arguments: Vec<Value>) -> Outcome {
        let Value::Closure(closure) = closure else { return Err(wrong_type("Fn", closure)) };
        let origin = Origin::of(&upgrade(match &closure.target {
            Target::Function(function) => &function.library,
            Target::Named(_, library) => library,
        })?);
        let at = At { context: self.context, origin: &origin, position: Position::NONE };
        self.as_one_action(|this| this.invoke(&at, closure, None, arguments.into()))
    }
}
