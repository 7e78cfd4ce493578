//! Which jobs run side by side for a program. [`super::strategy`] says what the main one does.
//!
//! | Property | If the main job takes a while, `auto` adds |
//! |---|---|
//! | `invariant`, `reachable`, `assertions`, a safety formula | backward and merging with a holder, if a step may not be repeatable |
//! | another `ltl`, `deadlock_free` | small crowds |
//! | another `ltl` | the search for a bad prefix |
//! | a large formula | the search with a part of its automaton |
//! | any, if an `any` is wide | searches with more and more of its values |
//! | one that observes less than those it shares a search with | a search of its own, much later |

use super::automata::within;
use super::fixed::IncreasingSizes;
use super::narrow::{self, Sample};
use super::question::{Asked, Question, by_view, groups};
use super::strategy::{BEFORE_HOLDER_TICKS, Strategy, may_count};
use super::unfold::Unfolded;
use crate::budget::{Meter, Stop};
use crate::engine::schedule::{AnswerSink, Engine, Finding, Job, Outcome};
use crate::model::Run;
use crate::model::program::Claim;

/// What `auto` spends beside the main search on looking for a failure with few contributors.
const SMALL_CROWDS_TICKS: u64 = 10_000_000;
/// What `auto` spends on writing a model out as a net for the backward search.
const UNFOLDING_TICKS: u64 = 8_000_000;
const PARTIAL_AUTOMATON_TICKS: u64 = 30_000_000;
/// An `any` with more values is wide.
const WIDE: u64 = 1 << 12;
/// How many of them are tried, round by round, and the ticks that a property gets in each round.
const NARROW_ROUNDS: [(u64, u64); 4] =
    [(4, 4_000_000), (1 << 7, 4_000_000), (1 << 12, 8_000_000), (1 << 20, 60_000_000)];
/// How long a shared search runs before its properties are also tried apart, and for how long.
const APART_DELAY: u64 = 120_000_000;
const APART_TICKS: u64 = 40_000_000;

/// The work of one job.
pub(super) enum Task<'a> {
    /// Safety properties that share a search.
    Safety(Vec<Asked<'a>>),
    /// Some of those, without what only the others observe.
    Apart(Vec<Asked<'a>>),
    Single(Asked<'a>),
    SmallCrowds(Asked<'a>),
    BadPrefix(Asked<'a>),
    PartialAutomaton(Asked<'a>),
    Narrowed(Asked<'a>),
    /// Merging with a holder, for the properties in turn.
    Holder(Vec<Asked<'a>>),
    /// Takes the properties in turn, and gives up if writing the net out takes more ticks.
    Backward(Vec<Asked<'a>>, u64),
}

/// A task with its engine and its [`Job::delay`].
type Scheduled<'a> = (Engine, Task<'a>, u64);

impl Task<'_> {
    pub(super) fn properties(&self) -> Vec<usize> {
        match self {
            Task::Safety(asked)
            | Task::Apart(asked)
            | Task::Holder(asked)
            | Task::Backward(asked, _) => asked.iter().map(|one| one.0).collect(),
            Task::Single(one)
            | Task::SmallCrowds(one)
            | Task::BadPrefix(one)
            | Task::Narrowed(one)
            | Task::PartialAutomaton(one) => vec![one.0],
        }
    }
}

impl<'a> Strategy<'a> {
    /// The tasks, the most promising first; or why the engine does not apply.
    pub(super) fn tasks(self, asked: &[Asked<'a>]) -> Result<Vec<Scheduled<'a>>, String> {
        match (self.engine, self.sizes) {
            (engine @ (Engine::Subset | Engine::Witness | Engine::Sat), _) => Err(format!(
                "the {engine} engine needs the one register of an .lcs system; use `auto`"
            )),
            (Engine::Auto | Engine::Explicit, Some(_)) => {
                Ok(self.of_engine(Engine::Explicit, asked))
            }
            (engine, Some(_)) => Err(engine.is_for_every_number()),
            (Engine::Explicit, None) => Err("the explicit engine needs `--contributors`".into()),
            (Engine::Backward, None) => {
                let alone = |&one| (Engine::Backward, Task::Backward(vec![one], u64::MAX), 0);
                Ok(asked.iter().map(alone).collect())
            }
            (Engine::Auto, None) => {
                let mut tasks = self.of_engine(Engine::Auto, asked);
                let (safety, others): (Vec<_>, Vec<_>) = asked
                    .iter()
                    .copied()
                    .partition(|one| one.1.safety_goal().is_some() || one.1.is_safety_formula());
                if may_count(self.program) && !safety.is_empty() {
                    let total = safety.iter().copied().filter(|one| !one.1.property.may_fault);
                    let total = Vec::from_iter(total);
                    if !total.is_empty() {
                        tasks.push((Engine::Forward, Task::Holder(total), BEFORE_HOLDER_TICKS));
                    }
                    let backward = Task::Backward(safety, UNFOLDING_TICKS);
                    tasks.push((Engine::Backward, backward, Job::BRIEFLY));
                }
                // The search for a state reports it as soon as it is met, but that for a cycle does not.
                let small = |one| (Engine::Explicit, Task::SmallCrowds(one), Job::BRIEFLY);
                tasks.extend(others.into_iter().map(small));
                Ok(tasks)
            }
            (engine, None) => Ok(self.of_engine(engine, asked)),
        }
    }

    /// The main tasks, and those that put an easier question to the same engine.
    fn of_engine(self, engine: Engine, asked: &[Asked<'a>]) -> Vec<Scheduled<'a>> {
        // A property that may fault needs all states, and the others should not wait for that.
        let (mut shared, mut single) = (Vec::new(), Vec::new());
        for &one in asked {
            let shares = one.1.safety_goal().is_some() && !one.1.property.may_fault;
            if shares { &mut shared } else { &mut single }.push(one);
        }
        let groups = groups(shared);
        let main = groups.iter().cloned().map(Task::Safety);
        let main = main.chain(single.iter().copied().map(Task::Single));
        let mut tasks: Vec<_> = main.map(|task| (engine, task, 0)).collect();
        for one in
            single.into_iter().filter(|one| matches!(one.1.property.claim, Claim::Ltl { .. }))
        {
            if !one.1.is_safety_formula() {
                tasks.push((engine, Task::BadPrefix(one), Job::BRIEFLY));
            }
            tasks.push((engine, Task::PartialAutomaton(one), Job::BRIEFLY));
        }
        if narrow::width(self.program) > WIDE {
            tasks.extend(asked.iter().map(|&one| (engine, Task::Narrowed(one), Job::BRIEFLY)));
        }
        let views = groups.iter().map(|group| by_view(group)).filter(|views| views.len() > 1);
        tasks.extend(views.flatten().map(|view| (engine, Task::Apart(view), APART_DELAY)));
        tasks
    }

    pub(super) fn run(
        self,
        task: &Task,
        sink: &'a dyn AnswerSink,
        meter: &Meter,
    ) -> Result<(), Stop> {
        let strategy = Strategy { sink: Some(sink), ..self };
        let (property, finding) = match *task {
            Task::Safety(ref group) => return strategy.safety(group, sink, meter),
            Task::Apart(ref group) => {
                return within(APART_TICKS, || strategy.safety(group, sink, meter), meter)
                    .map(drop);
            }
            Task::Backward(ref asked, ticks) => {
                return strategy.each_backward(asked, ticks, sink, meter);
            }
            Task::Holder(ref asked) => {
                for &(property, question) in asked.iter().filter(|one| sink.is_open(one.0)) {
                    let proof = strategy.with_holder(question, false, meter)?;
                    proof.map_or(Ok(()), |proof| sink.submit(property, proof, meter))?;
                }
                return Ok(());
            }
            Task::Narrowed(asked) => return strategy.narrowed(asked, sink, meter),
            Task::Single((property, question)) => {
                let note = |note| sink.note(property, note);
                (property, Some(strategy.single(question, false, &note, meter)?))
            }
            Task::SmallCrowds((property, question)) => {
                let note = |note| sink.note(property, note);
                (property, strategy.small_crowds(question, &note, meter)?)
            }
            Task::BadPrefix((property, question)) => {
                let search = || strategy.finite_failure(question, meter);
                (property, within(u64::MAX, search, meter)?.flatten())
            }
            Task::PartialAutomaton((property, question)) => {
                let search = || strategy.with_partial_automaton(question, meter);
                (property, within(PARTIAL_AUTOMATON_TICKS, search, meter)?.flatten())
            }
        };
        finding.map_or(Ok(()), |finding| sink.submit(property, finding, meter))
    }

    /// Looks for a failure with few contributors, for a while.
    fn small_crowds(
        self,
        question: &Question,
        note: &dyn Fn(String),
        meter: &Meter,
    ) -> Result<Option<Finding>, Stop> {
        if let Some(error) = self.undefined(question, meter)? {
            return Ok(Some(error));
        }
        self.explain(Engine::Explicit, None);
        let run =
            IncreasingSizes::new(question, meter)?.advance(SMALL_CROWDS_TICKS, note, meter)?;
        Ok(run.map(|run| Finding::new(Outcome::Run(run))))
    }

    /// Every finite run goes on to a fair one, so here it does not matter who is fair.
    fn finite_failure(self, question: &Question, meter: &Meter) -> Result<Option<Finding>, Stop> {
        let Some(query) = question.finite_query(meter)? else { return Ok(None) };
        match self.undefined(question, meter)? {
            None => self.bad_prefix(query, meter),
            error => Ok(error),
        }
    }

    fn with_partial_automaton(
        self,
        question: &Question,
        meter: &Meter,
    ) -> Result<Option<Finding>, Stop> {
        let Some(partial) = question.with_partial_automata(meter)? else { return Ok(None) };
        Ok(only_failure(self.single(&partial, false, &|_| {}, meter)?))
    }

    /// Looks for a failure that needs only a few of the values of each `any`.
    fn narrowed(
        self,
        (index, question): Asked,
        sink: &dyn AnswerSink,
        meter: &Meter,
    ) -> Result<(), Stop> {
        let width = narrow::width(self.program);
        for (most, ticks) in NARROW_ROUNDS.into_iter().take_while(|&(most, _)| most < width) {
            let sample = Sample::new(self.program, most);
            let program = &sample.narrowed(self.program);
            let mut narrow = Question::new(program, self.source, question.property, question.sizes);
            narrow.sample = Some(&sample);
            let strategy = Strategy { program, ..self };
            let round = || {
                // That the property fails counts only once it is known not to fault anywhere.
                let found = match question.property.may_fault {
                    true => strategy.undefined(&narrow, meter)?,
                    false => only_failure(strategy.single(&narrow, false, &|_| {}, meter)?),
                };
                found.map_or(Ok(()), |finding| sink.offer(index, finding, meter))
            };
            within(ticks, round, meter)?;
            if !sink.is_open(index) {
                break;
            }
        }
        Ok(())
    }

    fn each_backward(
        self,
        asked: &[Asked],
        unfolding_ticks: u64,
        sink: &dyn AnswerSink,
        meter: &Meter,
    ) -> Result<(), Stop> {
        for &(property, question) in asked.iter().filter(|one| sink.is_open(one.0)) {
            match self.backward(question, unfolding_ticks, meter) {
                Ok(Some(finding)) => sink.submit(property, finding, meter)?,
                Ok(None) => break,
                Err(Stop::Limit(reason)) if asked.len() > 1 => sink.note(property, reason),
                Err(stop) => return Err(stop),
            }
        }
        Ok(())
    }

    /// `None` if `unfolding_ticks` are too few to write the model out as a net.
    fn backward(
        self,
        question: &Question,
        unfolding_ticks: u64,
        meter: &Meter,
    ) -> Result<Option<Finding>, Stop> {
        if let Some(error) =
            (Strategy { engine: Engine::Auto, ..self }).undefined(question, meter)?
        {
            return Ok(Some(error));
        }
        let refusal = || {
            Stop::limit(
                "the backward engine decides only `invariant`, `reachable`, `assertions` and formulas that only a finite run can break",
            )
        };
        if question.safety_goal().is_none() && !question.is_safety_formula() {
            return Err(refusal());
        }
        let mut query = question.query(false, meter)?;
        query.goal.ok_or_else(refusal)?;
        let unfolded = meter.capped(unfolding_ticks, || Unfolded::new(&mut query, meter))?;
        let Some(unfolded) = unfolded else { return Ok(None) };
        let (trace, stats) = unfolded.decide(&query.product, meter)?;
        let why = self.why_counted(&query.product);
        self.explain(
            Engine::Backward,
            why.map(|why| format!("backward coverability, because {why}")),
        );
        let run = trace.map(|trace| query.run(&trace, meter)).transpose()?;
        Ok(Some(Finding { outcome: run.map_or(Outcome::NoRun(None), Outcome::Run), stats }))
    }
}

/// What a search of only some runs proves.
fn only_failure(finding: Finding) -> Option<Finding> {
    match finding.outcome {
        Outcome::NoRun(_) => None,
        Outcome::BadProperty(_) => Some(finding),
        Outcome::Run(run) => {
            Some(Finding { outcome: Outcome::Run(Run { smallest: false, ..run }), ..finding })
        }
    }
}
