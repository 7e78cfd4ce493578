//! Says what is wrong at the end of a run of a `.throng` model, and what each process does there.

use indexmap::IndexMap;

use super::scene::{Actor, Scene};
use crate::budget::{Budget, Meter, Stop};
use crate::model::program::{Claim, Effects, Expr, Fault, Transition};
use crate::model::{Datum, Run, Source, Span, Step};
use crate::report::statements::expressions;
use crate::report::words::{abridge, list};

/// Trying the steps of waiting processes ends after this much work, and they go unexplained.
const MOST_TICKS: u64 = 1 << 22;
const LONGEST_QUOTE: usize = 60;

/// `scene` is the state at the start of the loop, or the last one if there is no loop.
pub(super) fn explain(mut scene: Scene, source: &Source, run: &Run) -> Vec<String> {
    let sentence = |lead: &str, facts| values(facts).map(|values| format!("{lead} {values}."));
    let mut sentences = Vec::new();
    match &scene.cast.property.claim {
        Claim::Invariant(condition) | Claim::Reachable(condition) => {
            sentences.extend(sentence("Now", scene.facts([condition])));
        }
        Claim::Assertions => {
            if let Some(step @ Step { fault: Some(fault), .. }) = run.steps.last() {
                scene.own = scene.cast.actor(&step.process, step.member);
                let line = step.line.map_or(String::new(), |line| format!(" on line {line}"));
                sentences.push(format!("{} faults{line}: {fault}.", scene.cast.name(scene.own)));
                let read = scene.transition(source, step).map(expressions).unwrap_or_default();
                sentences.extend(sentence("It finds", scene.facts(read)));
            }
        }
        Claim::DeadlockFree => {
            sentences.push("Now no process can step.".into());
            sentences.extend(waiting_processes(&scene, source, &[]));
        }
        Claim::Ltl { atoms, .. } => match run.loop_start {
            None => {
                sentences.extend(sentence("Now", scene.facts(atoms)));
                sentences.push("Whatever follows, the formula is already broken.".into());
            }
            Some(start) => {
                let round = &run.steps[start..];
                sentences.extend(sentence("From then on,", lasting_facts(&scene, round, atoms)));
                sentences.extend(waiting_processes(&scene, source, round));
            }
        },
    }
    sentences
}

/// `x = 1 and y = 2`, if there is anything to say.
fn values(facts: IndexMap<String, Datum>) -> Option<String> {
    (!facts.is_empty()).then(|| list(facts.iter().map(|(name, value)| format!("{name} = {value}"))))
}

fn branches<'a>(scene: &Scene<'a>, actor: &Actor) -> &'a [Transition] {
    &scene.cast.program.process(actor.process).point(actor.point).transitions
}

/// The facts about `atoms` that no step of the loop changes.
fn lasting_facts(scene: &Scene, round: &[Step], atoms: &[Expr]) -> IndexMap<String, Datum> {
    let (mut scene, mut lasting) = (scene.clone(), scene.facts(atoms));
    for step in round {
        scene.take(step);
        let now = scene.facts(atoms);
        lasting.retain(|name, value| now.get(name) == Some(value));
    }
    lasting
}

/// What a process that takes no step in the loop could have done there.
#[derive(Clone, Copy, Default)]
struct Chances {
    sometimes_able: bool,
    sometimes_unable: bool,
    /// A step that it could take were it not for this fault.
    fault: Option<(Span, Fault)>,
}

/// Sentences on the processes that take no step in `round`; alike ones share a sentence.
fn waiting_processes(scene: &Scene, source: &Source, round: &[Step]) -> Vec<String> {
    let cast = scene.cast;
    let mut steps = vec![false; scene.actors.len()];
    for step in round {
        steps[cast.actor(&step.process, step.member)] = true;
    }
    let waiting = || scene.actors.iter().enumerate().filter(|&(actor, _)| !steps[actor]);
    let mut chances = waiting().map(|(_, state)| (state, Chances::default())).collect();
    let budget = Budget::new();
    let meter = Meter::new(&budget);
    let tried = meter.capped(MOST_TICKS, || weigh(scene.clone(), round, &mut chances, &meter));
    if tried != Ok(Some(())) {
        return Vec::new();
    }
    let mut view = scene.clone();
    let mut groups: IndexMap<Plight, Vec<usize>> = IndexMap::new();
    for (actor, state) in waiting() {
        if let Some(mut plight) = plight(scene, source, actor, chances[state]) {
            // With no step to come, the values on which a process waits are final.
            if round.is_empty() && !chances[state].sometimes_able {
                view.own = actor;
                let found = values(view.facts(branches(scene, state).iter().flat_map(expressions)));
                plight.rest += &found.map_or(String::new(), |found| format!(", with {found}"));
            }
            groups.entry(plight).or_default().push(actor);
        }
    }
    let sentence = |(plight, actors): (Plight, Vec<usize>)| {
        let verb = if actors.len() == 1 { plight.verb.0 } else { plight.verb.1 };
        let names = list(actors.iter().map(|&actor| cast.title(actor)));
        format!("{names} {verb}{}.", plight.rest)
    };
    groups.into_iter().map(sentence).collect()
}

/// Tries the steps of each waiting process in each state of the loop.
fn weigh(
    mut scene: Scene,
    round: &[Step],
    waiting: &mut IndexMap<&Actor, Chances>,
    meter: &Meter,
) -> Result<(), Stop> {
    let program = scene.cast.program;
    let mut effects = Effects::default();
    let mut steps = round.iter();
    loop {
        for (actor, chances) in waiting.iter_mut() {
            let locals = (&program.process(actor.process).locals[..], &actor.locals[..]);
            let mut able = false;
            for branch in branches(&scene, actor) {
                effects.run(branch, (&program.shared, &scene.shared), locals, meter)?;
                let possible = effects.outcomes().len() > 0;
                able |= possible;
                let fault = effects.fault.filter(|_| !possible).map(|fault| (branch.span, fault));
                chances.fault = chances.fault.or(fault);
            }
            chances.sometimes_able |= able;
            chances.sometimes_unable |= !able;
        }
        let Some(step) = steps.next() else { return Ok(()) };
        scene.take(step);
    }
}

/// A sentence without its subject.
#[derive(PartialEq, Eq, Hash)]
struct Plight {
    /// For one process, and for several.
    verb: (&'static str, &'static str),
    rest: String,
}

fn plight(scene: &Scene, source: &Source, actor: usize, chances: Chances) -> Option<Plight> {
    let (cast, process) = (scene.cast, scene.cast.process(actor));
    let point = process.point(scene.actors[actor].point);
    let Some(first) = point.transitions.first() else {
        return Some(Plight { verb: ("has", "have"), rest: " finished".into() });
    };
    let quote = |span| {
        format!(
            "line {} (`{}`)",
            source.line(span),
            abridge(&source.statement(span), LONGEST_QUOTE)
        )
    };
    let place = match point.transitions.len() {
        1 => quote(first.span),
        _ => format!("the `either` whose first branch is on line {}", source.line(first.span)),
    };
    let binding = cast.binding(actor).map(|binding| &cast.property.bound[binding]);
    let (verb, rest) = match chances {
        // It stands for a fair contributor only where others in its state step in its place.
        Chances { sometimes_unable: false, .. } if process.fairness.is_fair() => return None,
        Chances { sometimes_unable: false, .. } => {
            let role = if process.is_leader { "leader" } else { "contributor" };
            let mut cure = format!("`fair {role} {}`", process.name);
            if let Some(binding) = binding {
                cure += &format!(" or `forall fair {} in {}`", binding.name, process.name);
            }
            (("just stops", "just stop"), format!(" at {place}. To rule that out, write {cure}"))
        }
        Chances { fault: Some((span, fault)), .. } => {
            (("is", "are"), format!(" held up at {}, which would fault: {fault}", quote(span)))
        }
        Chances { sometimes_able: true, .. } => (
            ("waits", "wait"),
            format!(
                " at {place}. That step is possible only now and then, so `fair` cannot force it"
            ),
        ),
        _ if point.resting => (("rests", "rest"), format!(" at {place}")),
        _ => (("is", "are"), format!(" stuck at {place}")),
    };
    Some(Plight { verb, rest })
}
