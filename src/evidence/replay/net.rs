//! Replay for nets.

use rustc_hash::FxHashMap;

use crate::budget::Meter;
use crate::evidence::{Doubt, require, wrong};
use crate::model::net::{Net, Rule};
use crate::model::{Marking, Run, Source, Step};

pub(super) fn replay(net: &Net, source: &Source, run: &Run, meter: &Meter) -> Result<(), Doubt> {
    require!(run.loop_start.is_none(), "a run that covers a target has no loop");
    let mut counts = start(net, run)?;
    let mut control = net.initial_control;
    let mut rules = Rules { net, source, known: FxHashMap::default(), complete: false };
    for (index, step) in run.steps.iter().enumerate() {
        let Step { process, count, from, to, op, .. } = step;
        let rule = rules.find(step, meter)?.ok_or_else(|| {
            wrong!(
                "step {index}: the net has no step `{op}` of a {process} from `{from}` to `{to}`"
            )
        })?;
        meter.tick(2 + rule.take.entries().len() + rule.give.entries().len())?;
        let shared = &net.controls[control.index()];
        require!(rule.from == control, "step {index}: `{op}` finds the shared state {shared}");
        let repeats = *count == 1 || (*count > 1 && rule.from == rule.to);
        require!(repeats, "step {index}: `{op}` cannot be taken {count} times in a row");
        let times = u128::from(*count);
        for &(place, taken) in rule.take.entries() {
            let lost = taken.saturating_sub(rule.give.get(place));
            let needed = u128::from(taken) + (times - 1) * u128::from(lost);
            let (name, present) = (&net.places[place.index()], counts[place.index()]);
            require!(
                needed <= present,
                "step {index}: it needs {needed} in `{name}`, where there are {present}"
            );
        }
        for (place, change) in rule.effect() {
            let present = &mut counts[place.index()];
            *present = present
                .checked_add_signed(i128::from(change) * i128::from(*count))
                .ok_or_else(|| wrong!("step {index}: a count overflows"))?;
        }
        control = rule.to;
    }
    meter.tick(net.targets.len())?;
    let covers = |demand: &Marking| {
        demand.entries().iter().all(|&(place, count)| counts[place.index()] >= count.into())
    };
    let covered = net.targets.iter().any(|(end, demand)| *end == control && covers(demand));
    require!(covered, "the run ends without covering a target");
    Ok(())
}

/// The count of each place at the start of `run`.
fn start(net: &Net, run: &Run) -> Result<Vec<u128>, Doubt> {
    let mut counts = vec![0; net.places.len()];
    for &(place, count) in net.initial_least.entries() {
        counts[place.index()] = count.into();
    }
    let open = net.open_places().count();
    require!(
        open == run.contributors.len(),
        "the run must give the start of each open place alone"
    );
    for place in net.open_places() {
        let (name, least) = (&net.places[place.index()], counts[place.index()]);
        let size =
            run.contributors.get(name).map(|&size| size.into()).filter(|&size| size >= least);
        counts[place.index()] =
            size.ok_or_else(|| wrong!("the run must start with {least} or more in `{name}`"))?;
    }
    Ok(counts)
}

/// Finds rules by what they do. A step's line is only a hint of where to look first.
struct Rules<'a> {
    net: &'a Net,
    source: &'a Source,
    known: FxHashMap<[String; 4], &'a Rule>,
    /// Whether every rule is known.
    complete: bool,
}

impl<'a> Rules<'a> {
    fn find(&mut self, step: &Step, meter: &Meter) -> Result<Option<&'a Rule>, Doubt> {
        meter.tick(8 + step.op.len() / 16)?;
        let (wanted, rules) = (content(step.clone()), &self.net.rules);
        if !self.known.contains_key(&wanted) {
            let line = self.source.line_span(step.line.unwrap_or(0));
            let hinted = rules.get(rules.partition_point(|rule| rule.span.start < line.start));
            self.learn(hinted, meter)?;
        }
        if !self.known.contains_key(&wanted) && !self.complete {
            self.complete = true;
            self.learn(rules, meter)?;
        }
        Ok(self.known.get(&wanted).copied())
    }

    fn learn(
        &mut self,
        rules: impl IntoIterator<Item = &'a Rule>,
        meter: &Meter,
    ) -> Result<(), Doubt> {
        for rule in rules {
            meter.tick(16 * (1 + rule.take.entries().len() + rule.give.entries().len()))?;
            self.known.insert(content(self.net.step(rule)), rule);
        }
        Ok(())
    }
}

fn content(step: Step) -> [String; 4] {
    [step.process, step.from, step.to, step.op]
}
