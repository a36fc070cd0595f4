//! Watching a parse: the trace and the profile.

use crate::engine::{Observation, Spot};
use crate::grammar::lowered::{Grammar, RuleId};
use crate::limits::Instant;
use crate::script::ActionTimes;
use crate::text::{Source, quote};
use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

const SHOWN_CHARACTERS: usize = 24;
const SHOWN_FINDINGS: usize = 8;

/// Where runs spent their time. It shows as a table of rules and one of actions, each with the slowest first.
///
/// A rule's time leaves out the rules that it calls, and includes its tokens. An action's leaves out the nodes that it
/// runs. Watching slows both down several times, so only the shares mean something.
#[derive(Clone, Debug, Default)]
pub struct Profile {
    rules: BTreeMap<String, Tally>,
    /// Each with its time, and how often it ran.
    actions: Vec<(String, (Duration, u64))>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Tally {
    time: Duration,
    tried: u64,
    matched: u64,
}

pub(crate) type TraceSink = Box<dyn FnMut(&str) + Send>;

#[derive(Default)]
pub(crate) struct Watchers {
    pub trace: Option<TraceSink>,
    pub profile: Option<Profile>,
}

/// Times one parse, and adds to the profile when it is dropped.
struct Stopwatch<'a> {
    profile: &'a mut Profile,
    grammar: &'a Grammar,
    tallies: Vec<Tally>,
    running: Option<(RuleId, Instant)>,
}

impl Stopwatch<'_> {
    fn note(&mut self, observation: Observation, rule: RuleId) {
        let now = Instant::now();
        if let Some((running, since)) = self.running.replace((rule, now)) {
            self.tallies[running as usize].time += now - since;
        }
        let tally = &mut self.tallies[rule as usize];
        tally.tried += u64::from(matches!(observation, Observation::Tried | Observation::Handed));
        tally.matched += u64::from(matches!(observation, Observation::Matched | Observation::Settled));
    }
}

impl Drop for Stopwatch<'_> {
    fn drop(&mut self) {
        for (rule, tally) in self.grammar.rules.iter().zip(&self.tallies).filter(|(_, tally)| tally.tried > 0) {
            let total = self.profile.rules.entry(rule.name.clone()).or_default();
            *total = Tally {
                time: total.time + tally.time,
                tried: total.tried + tally.tried,
                matched: total.matched + tally.matched,
            };
        }
    }
}

impl Watchers {
    pub fn observer<'a>(
        &'a mut self,
        grammar: &'a Grammar,
        source: Source,
    ) -> Option<impl FnMut(Observation, RuleId, Spot) + 'a> {
        let stopwatch = |profile| Stopwatch {
            profile,
            grammar,
            tallies: vec![Tally::default(); grammar.rules.len()],
            running: None,
        };
        let (mut trace, mut stopwatch) = (self.trace.as_mut(), self.profile.as_mut().map(stopwatch));
        let mut seen = Vec::new();
        (trace.is_some() || stopwatch.is_some()).then_some(move |observation: Observation, rule: RuleId, spot: Spot| {
            stopwatch.iter_mut().for_each(|stopwatch| stopwatch.note(observation, rule));
            let (Some(trace), name) = (&mut trace, &grammar.rule(rule).name) else { return };
            let at = if observation == Observation::Tried { spot.ahead() } else { spot.pos } as usize;
            let (line, column) = source.line_and_column(at);
            match observation {
                Observation::Tried => trace(&format!(
                    "{line}:{column} try {name} on {}",
                    quote(&source.text()[at..].chars().take(SHOWN_CHARACTERS).collect::<String>())
                )),
                Observation::Matched => trace(&format!("{line}:{column} {name} matches up to here")),
                Observation::Saw if spot.next > spot.pos => seen.push(spot),
                Observation::Settled | Observation::Refused if grammar.rule(rule).written.is_some() => {
                    let (piece, found) = (stretch(&source, spot), findings(&source, &seen));
                    let outcome = if observation == Observation::Refused { "refuses it" } else { &found };
                    trace(&format!("{line}:{column} {name} on {piece}: {outcome}"));
                }
                Observation::Handed => seen.clear(),
                _ => {}
            }
        })
    }
}

/// The text from `pos` to `next`, without its middle if it is long.
fn stretch(source: &Source, spot: Spot) -> String {
    let text = &source.text()[spot.pos as usize..spot.next as usize];
    let (mut from_start, mut from_end) = (text.char_indices(), text.char_indices().rev());
    match from_start.nth(SHOWN_CHARACTERS * 2).zip(from_end.nth(SHOWN_CHARACTERS)) {
        Some(((head, _), (tail, _))) if head < tail => format!("{}...{}", quote(&text[..head]), quote(&text[tail..])),
        _ => quote(text),
    }
}

/// What an agent has observed, and where.
fn findings(source: &Source, seen: &[Spot]) -> String {
    let finding = |&spot: &Spot| {
        let (line, column) = source.line_and_column(spot.pos as usize);
        format!("{} at {line}:{column}", stretch(source, spot))
    };
    let shown = seen.iter().take(SHOWN_FINDINGS).map(finding).collect::<Vec<_>>().join(", ");
    match seen.len() {
        0 => "takes it whole".into(),
        1..=SHOWN_FINDINGS => format!("finds {shown}"),
        count => format!("finds {shown} and {} more", count - SHOWN_FINDINGS),
    }
}

impl Profile {
    pub(super) fn with_actions(self, times: ActionTimes) -> Self {
        let mut actions: Vec<_> = times.totals.into_iter().collect();
        actions.sort_by(|a, b| (b.1, &a.0).cmp(&(a.1, &b.0)));
        Self { actions, ..self }
    }
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut rules: Vec<_> = self.rules.iter().collect();
        rules.sort_by_key(|(_, tally)| std::cmp::Reverse(tally.time));
        let total = rules.iter().map(|(_, tally)| tally.time.as_secs_f64()).sum::<f64>().max(f64::MIN_POSITIVE);
        writeln!(f, "{:>6} {:>10} {:>10}  rule", "time", "tried", "matched")?;
        rules.iter().try_for_each(|(name, tally)| {
            writeln!(
                f,
                "{:>5.1}% {:>10} {:>10}  {name}",
                100.0 * tally.time.as_secs_f64() / total,
                tally.tried,
                tally.matched
            )
        })?;
        let total = self.actions.iter().map(|(_, (time, _))| time.as_secs_f64()).sum::<f64>().max(f64::MIN_POSITIVE);
        if !self.actions.is_empty() {
            writeln!(f, "\n{:>6} {:>10} {:>10}  action", "time", "ms", "runs")?;
        }
        self.actions.iter().try_for_each(|(key, (time, runs))| {
            let seconds = time.as_secs_f64();
            writeln!(f, "{:>5.1}% {:>10.1} {runs:>10}  {key}", 100.0 * seconds / total, seconds * 1e3)
        })
    }
}
