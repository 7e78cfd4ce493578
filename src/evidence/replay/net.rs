//! Replay for nets.

use rustc_hash::FxHashMap;

use crate::budget::Meter;
use crate::evidence::{Doubt, require, wrong};
use crate::model::net::{Net, Rule};
use crate::model::{Datum, Run, Source, Step};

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
        let repeats =
            *count == 1 || (*count > 1 && rule.from == rule.to && rule.extension.is_none());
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
        for &(place, most) in rule.ceiling() {
            let (name, present) = (&net.places[place.index()], counts[place.index()]);
            require!(
                present <= most.into(),
                "step {index}: it allows {most} in `{name}`, where there are {present}"
            );
        }
        meter.tick(8 * rule.transfers().len())?;
        let mut changes =
            net.transferred(rule, step, |place| counts[place.index()]).ok_or_else(|| {
                wrong!("step {index}: it must say where each thread with a choice goes")
            })?;
        changes.extend(rule.effect().map(|(p, by)| (p, i128::from(by) * i128::from(*count))));
        // With the gains first, a count falls below 0 only if it ends there.
        changes.sort_by_key(|&(_, change)| change < 0);
        for (place, change) in changes {
            let (name, present) = (&net.places[place.index()], &mut counts[place.index()]);
            *present = present
                .checked_add_signed(change)
                .ok_or_else(|| wrong!("step {index}: the count in `{name}` leaves its range"))?;
        }
        control = rule.to;
    }
    meter.tick(net.targets.len())?;
    let covered = net.target_at(control, |place| counts[place.index()]).is_some();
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
    for place in net.ranged_places() {
        let name = &net.places[place.index()];
        let [least, most] =
            [&net.initial_least, &net.initial_most].map(|m| i64::from(m.get(place)));
        counts[place.index()] = match run.start.get(name) {
            Some(&Datum::Int(count)) if (least..=most).contains(&count) => count as u128,
            _ => return Err(wrong!("the run must start with {least} to {most} in `{name}`")),
        };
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
