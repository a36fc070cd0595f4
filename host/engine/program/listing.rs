//! Prints a program, for `check --explain --program`.

use super::{FAIL, Key, Pc, Program, Step};
use crate::grammar::lowered::{Grammar, TerminalId};
use crate::grammar::shape::Kind;

impl Program {
    /// Each routine under its rule's name, with its steps in the order in which they are first reached.
    pub fn listing(&self, grammar: &Grammar) -> String {
        let (mut text, mut is_listed) = (String::new(), vec![false; self.states.len()]);
        for routine in &self.routines[1..] {
            let note = routine.fallback.map_or("", |_| " left to the general engine");
            text += &format!("{}:{note}\n", name(grammar, routine.key));
            let mut work = vec![routine.entry];
            while let Some(pc) = work.pop() {
                if pc == FAIL || std::mem::replace(&mut is_listed[pc as usize], true) {
                    continue;
                }
                let state = self.state(pc);
                let is_jump = state.next != FAIL && is_listed[state.next as usize];
                let jump = if is_jump { format!(", then {}", state.next) } else { String::new() };
                text += &format!("{pc:>6}  {}{jump}\n", self.in_words(grammar, pc));
                match &state.step {
                    Step::Choice { options, .. } => work.extend(options.iter().rev()),
                    _ => work.push(state.next),
                }
            }
        }
        text
    }

    fn in_words(&self, grammar: &Grammar, pc: Pc) -> String {
        let shown = |terminal: TerminalId| &grammar.terminal(terminal).shown;
        let entry =
            |kind: Kind| grammar.shape(kind).node().map_or("a group", |it| it.label.as_ref().unwrap_or(&it.rule));
        let not = |negative: bool| if negative { "not " } else { "" };
        match self.state(pc).step {
            Step::Match { terminal, .. } => format!("match {}", shown(terminal)),
            Step::Peek { terminal, negative, .. } => format!("peek {}{}", not(negative), shown(terminal)),
            Step::Look { rule, .. } => format!("look {}", grammar.rule(rule).name),
            Step::Call { routine, .. } => format!("call {}", name(grammar, self.routine(routine).key)),
            Step::Choice { ref options, fork } => {
                format!("{}choice {options:?}", if fork.is_late { "late " } else { "" })
            }
            Step::Wrap(kind) => format!("wrap {}", entry(kind)),
            Step::Close(kind) => format!("close {}", entry(kind)),
            ref other => format!("{other:?}").to_lowercase(),
        }
    }
}

fn name(grammar: &Grammar, key: Key) -> String {
    match (&grammar.rule(key.rule).name, key.left, key.right) {
        (name, 0, 0) => name.clone(),
        (name, left, right) => format!("{name} (levels {left}, {right})"),
    }
}
