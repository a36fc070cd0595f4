//! Parses from the outside in. An agent cuts its piece at what it observes, and hands the rest to others.
//!
//! Nothing is ever taken back, so the pieces form a list of tasks that can be worked off in any order.
//! Observations, rules and tokens are matched by the engine for rules.

mod assemble;
mod cut;
mod report;
mod search;
mod suffix;
mod survey;

use super::{Found, Goal, Observation, Parser, Spot, Variables, Verdict};
use crate::grammar::agent::Passing;
use crate::grammar::lowered::{Grammar, RuleId};
use crate::grammar::shape::HOLE;
use crate::text::{Diagnostic, Error, ErrorKind, Limit, Result, Source};
use crate::tree::Entry;
use assemble::Item;
use report::Miss;
use rustc_hash::FxHashMap;
pub(super) use search::Lead;
use search::Occurrences;
use std::ops::Range;
use survey::Survey;

/// The order in which agents act on their pieces.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Order {
    /// A piece is finished before the one to its right is begun.
    #[default]
    Depth,
    /// All pieces of one generation are cut before any of the next.
    Breadth,
}

/// What agents made of a text.
pub(crate) struct Outcome {
    /// The tree, if it was asked for and there are no errors.
    pub entries: Vec<Entry>,
    /// One for each bad piece, from left to right.
    pub errors: Vec<Diagnostic>,
    /// One for each piece that is a placeholder.
    pub put_off: Vec<Diagnostic>,
}

/// A piece, and who is to read it.
#[derive(Clone)]
struct Task {
    rule: RuleId,
    /// Without skip at either end.
    piece: Range<u32>,
    parent: Option<u32>,
    depth: u32,
    passing: Passing,
    /// Its parent's until it acts, and then those with which it began.
    variables: Variables,
    /// The state that it left.
    state: u32,
    /// What it found, among the team's items.
    items: Range<u32>,
}

/// The agents at work on one text.
struct Team<'p, 'a> {
    parser: &'p mut Parser<'a>,
    grammar: &'a Grammar,
    source: &'p Source,
    text: &'a str,
    tasks: Vec<Task>,
    items: Vec<Item>,
    /// The entries that items refer to.
    entries: Vec<Entry>,
    /// `state` passes from each agent to the next that acts.
    state: u32,
    /// By outlook, made when first needed.
    surveys: Vec<Option<Survey<'a>>>,
    occurrences: FxHashMap<(RuleId, Variables), Occurrences>,
    /// Kept for its buffer.
    passage: Vec<Range<usize>>,
    /// Why each way of the present agent has failed.
    misses: Vec<Miss<'a>>,
    /// By where an unclosed block opens, the error that reports it.
    reported: FxHashMap<u32, usize>,
    outcome: Outcome,
}

impl Parser<'_> {
    /// Has the agent `rule` read the whole text, which is the start of `source`.
    pub fn run_agents(
        &mut self,
        source: &Source,
        rule: RuleId,
        variables: Variables,
        order: Order,
        wants_tree: bool,
    ) -> Result<Outcome> {
        let (text, grammar) = (self.text, &*self.engine.grammar);
        let mut team = Team {
            parser: self,
            grammar,
            source,
            text,
            tasks: vec![],
            items: vec![],
            entries: vec![],
            state: variables.state,
            surveys: grammar.agents.outlooks.iter().map(|_| None).collect(),
            occurrences: FxHashMap::default(),
            passage: vec![],
            misses: vec![],
            reported: FxHashMap::default(),
            outcome: Outcome { entries: vec![], errors: vec![], put_off: vec![] },
        };
        let piece = 0..text.len() as u32;
        team.tasks.push(Task {
            rule,
            piece,
            parent: None,
            depth: 0,
            passing: Passing::Shared,
            variables,
            state: 0,
            items: 0..0,
        });
        team.work(order)?;
        if wants_tree && team.outcome.errors.is_empty() {
            team.outcome.entries = team.tree();
        }
        let mut outcome = team.outcome;
        for diagnostics in [&mut outcome.errors, &mut outcome.put_off] {
            diagnostics.sort_by_key(|diagnostic| diagnostic.place().map(|place| place.start));
        }
        self.narrow(text, 0);
        Ok(outcome)
    }
}

impl<'a> Team<'_, 'a> {
    fn work(&mut self, order: Order) -> Result<()> {
        let (mut waiting, mut done) = (vec![0], 0);
        // Tasks are made generation by generation when they are taken in the order of their making.
        while let Some(task) =
            if order == Order::Depth { waiting.pop() } else { Some(done).filter(|&next| next < self.tasks.len()) }
        {
            let (children, items) = (self.tasks.len(), self.items.len() as u32);
            self.act(task).inspect_err(|_| _ = self.parser.stopped_at.get_or_insert(self.tasks[task].piece.start))?;
            (self.tasks[task].items, self.tasks[task].state) = (items..self.items.len() as u32, self.state);
            if order == Order::Depth {
                waiting.extend((children..self.tasks.len()).rev());
            }
            done += 1;
            if done % 1024 == 0 {
                self.parser.meter.check()?;
            }
        }
        Ok(())
    }

    fn act(&mut self, id: usize) -> Result<()> {
        let (grammar, mut task) = (self.grammar, self.tasks[id].clone());
        let (rule, agent) = (grammar.rule(task.rule), grammar.agents.by_rule.get(&task.rule));
        if u64::from(task.depth) > self.parser.meter.limits.depth {
            return Err(self.parser.too_deep(task.piece.start));
        }
        let asking = task.parent.map(|parent| grammar.rule(self.tasks[parent as usize].rule).unit);
        if let Some(agent) = agent.filter(|_| asking != Some(rule.unit)) {
            task.piece = self.trimmed(agent.outlook, task.piece)?;
        }
        task.variables.state = self.state;
        self.tasks[id] = task.clone();
        let placeholder = asking.and_then(|unit| grammar.units[unit as usize].definition.placeholder.as_deref());
        if !matches!(task.passing, Passing::Shared) && placeholder == Some(self.text_of(&task.piece)) {
            self.keep(&[Entry::leaf(HOLE, task.piece.start, task.piece.end)], task.piece.clone());
            self.report_put_off(id);
            return Ok(());
        }
        self.tasks[id].variables = match self.variables_for(task.passing, task.variables)? {
            Verdict::Passed(variables) => variables,
            Verdict::Failed(message) => {
                self.misses = vec![Miss::Refused(message)];
                return self.report_misses(id);
            }
        };
        self.observe(Observation::Handed, task.rule, &task.piece);
        let is_read = match agent {
            Some(agent) => self.refuse_standstill(id).and_then(|()| self.cut(id, agent))?,
            None => self.read_by_rule(id)?,
        };
        self.observe(if is_read { Observation::Settled } else { Observation::Refused }, task.rule, &task.piece);
        Ok(())
    }

    fn variables_for(&mut self, passing: Passing, parents: Variables) -> Result<Verdict> {
        match passing {
            Passing::Nothing => Ok(Verdict::Passed(Variables { locals: 0, ..parents })),
            Passing::Shared => Ok(Verdict::Passed(parents)),
            Passing::Arguments(site) => self.parser.checks.answer(site, parents, &[]),
        }
    }

    fn read_by_rule(&mut self, id: usize) -> Result<bool> {
        let Task { rule, piece, variables, .. } = self.tasks[id].clone();
        let Some(found) = self.whole_by_rule(rule, &piece, variables)? else {
            return self.report_rule(id).map(|()| false);
        };
        self.state = found.spot.variables.state;
        self.keep(&found.entries, piece);
        Ok(true)
    }

    fn whole_by_rule(&mut self, rule: RuleId, piece: &Range<u32>, variables: Variables) -> Result<Option<Found>> {
        self.narrow(piece.clone());
        let spot = self.parser.begin(rule, piece.start as usize, variables)?;
        self.find(rule, spot, Goal::Whole)
    }

    /// The trace shows agents and their pieces, and not what goes on inside a match.
    fn find(&mut self, rule: RuleId, spot: Spot, goal: Goal) -> Result<Option<Found>> {
        let observer = self.parser.observer.take();
        self.parser.checks.forget_after(0);
        let found = self.parser.find(rule, spot, goal, true);
        self.parser.observer = observer;
        found
    }

    /// Stops agents that hand a piece on and on without making it smaller.
    fn refuse_standstill(&self, id: usize) -> Result<()> {
        let task = &self.tasks[id];
        let parent = |task: &Task| task.parent.map(|parent| &self.tasks[parent as usize]);
        let ancestors =
            || std::iter::successors(parent(task), |&it| parent(it)).take_while(|it| it.piece == task.piece);
        let (rule, limit) = (self.grammar.rule(task.rule), self.parser.meter.limits.expansions);
        let Some(round) = ancestors().position(|it| (it.rule, it.variables) == (task.rule, task.variables)) else {
            if ancestors().nth(limit as usize).is_none() {
                return Ok(());
            }
            return Err(Error::limit(
                Limit::Expansions,
                limit,
                format!("`{}` keeps being handed the same piece", rule.name),
            ));
        };
        let mut others: Vec<&str> = ancestors().take(round).map(|it| &*self.grammar.rule(it.rule).name).collect();
        others.retain(|name| *name != rule.name);
        others.reverse();
        others.dedup();
        let through = if others.is_empty() { String::new() } else { format!(", through `{}`", others.join("`, `")) };
        Err(Diagnostic::error(format!("the agent `{}` hands itself the same piece{through}", rule.name))
            .at(self.place(&task.piece))
            .label(rule.place.clone(), "this agent")
            .help("an alternative that calls its own agent must observe something; `a ++ sep` also takes a piece with no sep")
            .of(ErrorKind::Setup))
    }

    fn observe(&mut self, observation: Observation, rule: RuleId, stretch: &Range<u32>) {
        if let Some(observer) = &mut self.parser.observer {
            observer(observation, rule, Spot { pos: stretch.start, next: stretch.end, ..Spot::default() });
        }
    }

    fn narrow(&mut self, piece: Range<u32>) {
        self.parser.narrow(&self.text[..piece.end as usize], piece.start as usize);
    }

    fn text_of(&self, piece: &Range<u32>) -> &'a str {
        &self.text[piece.start as usize..piece.end as usize]
    }

    fn place(&self, piece: &Range<u32>) -> crate::text::Place {
        self.source.place(piece.start as usize..piece.end as usize)
    }
}
