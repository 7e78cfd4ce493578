//! The timeline of a run of a `.throng` model, with a lane for each process.

use super::cast::Cast;
use super::ending::Ending;
use super::{Census, ENTRY_TICKS, Event, Lane, Role, Timeline, way};
use crate::budget::{Meter, Stop};
use crate::evidence::{Doubt, State, Taken, Walker, Who};
use crate::model::program::machine::Local;
use crate::model::program::{Cell, Program, Property};
use crate::model::{Datum, Run, Source, Step};
use crate::report::statements::{reads_shared, remark, woken_points};
use crate::report::words::list;

pub(super) fn timeline<'a>(
    program: &'a Program,
    source: &'a Source,
    property: &'a Property,
    run: &Run,
    meter: &'a Meter<'a>,
) -> Result<Timeline, Doubt> {
    let mut walker = Walker::start(program, property, run, meter)?;
    let cast = Cast::new(&walker.state, property, run);
    let mut recorder = Recorder::new(&cast, &walker.state, (source, run), meter)?;
    let (mut entry, mut faulting) = (None, None);
    for (index, step) in run.steps.iter().enumerate() {
        meter.tick(ENTRY_TICKS * (1 + step.changes.len() + step.others.len()))?;
        if run.loop_start == Some(index) {
            entry = Some(walker.state.clone());
        }
        let taken = if step.fault.is_some() { walker.fault(step)? } else { walker.take(step)? };
        recorder.record(step, &taken, &walker.state);
        faulting = step.fault.as_deref().map(|fault| (taken, fault));
    }
    let mut timeline = recorder.timeline;
    if let Some(entry) = entry {
        hand_over_parts(&mut timeline.lanes, &cast, [&entry, &walker.state]);
        walker.go_round_again(entry);
        timeline.drift = walker.state.drift().collect();
    }
    let ending = Ending { cast: &cast, source, timeline: &timeline, meter };
    timeline.ending = ending.explain(&mut walker, run, faulting)?;
    Ok(timeline)
}

struct Recorder<'a> {
    cast: &'a Cast<'a>,
    source: &'a Source,
    timeline: Timeline,
    /// For each lane, its control slot. The slots of its locals follow that one, and the shared
    /// cells have the very first slots.
    controls: Vec<usize>,
    /// The state before the next step.
    shared: Vec<i64>,
    locals: Vec<Local>,
    /// One for each process; those of leaders stay empty.
    censuses: Vec<Census>,
    woken_points: Vec<Vec<bool>>,
}

impl<'a> Recorder<'a> {
    fn new(
        cast: &'a Cast<'a>,
        start: &State,
        (source, run): (&'a Source, &Run),
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let (program, mut timeline) = (cast.program, Timeline::default());
        let add_cells = |timeline: &mut Timeline, cells: &[Cell], values: &[i64], role: Role| {
            for (cell, &value) in cells.iter().zip(values) {
                timeline.add_slot(&cell.name, role.clone(), program.datum(cell, value));
            }
        };
        add_cells(&mut timeline, &program.shared, &start.shared, Role::Shared);
        for (name, &value) in &run.parameters {
            timeline.add_slot(name, Role::Parameter, Datum::Int(value.cast_signed()));
        }
        let parameters = run.parameters.iter().map(|(name, value)| format!("{name} = {value}"));
        let chosen = run.start.iter().map(|(name, value)| format!("{name} = {value}"));
        for (lead, values) in [("Throughout,", list(parameters)), ("It starts with", list(chosen))]
        {
            timeline.opening.extend((!values.is_empty()).then(|| format!("{lead} {values}.")));
        }
        let mut censuses: Vec<_> = program.processes.iter().map(|p| Census::new(&p.name)).collect();
        let (mut controls, mut locals) = (Vec::new(), Vec::new());
        for (lane, &who) in cast.members.iter().enumerate() {
            let (process, local) = (program.process(who.process), start.local_of(who));
            meter.tick(ENTRY_TICKS * (1 + local.values.len()))?;
            let (point, member) =
                (&local.point(program).name, (!process.is_leader).then_some(who.member));
            let title = cast.title(start, who);
            timeline.lanes.push(Lane { title, member, ..Lane::named(&process.name) });
            let at = Datum::Name(point.clone());
            controls.push(timeline.add_slot("at", Role::Control { lane }, at));
            add_cells(&mut timeline, &process.locals, &local.values, Role::Local { lane });
            if let Some(number) = member {
                let extras = if number == 1 { cast.extras[who.process.index()] } else { 0 };
                censuses[who.process.index()].seat(&mut timeline, point, 1 + extras);
            }
            locals.push(local.clone());
        }
        let (shared, woken_points) =
            (start.shared.clone(), program.processes.iter().map(woken_points).collect());
        Ok(Recorder { cast, source, timeline, controls, shared, locals, censuses, woken_points })
    }

    fn record(&mut self, step: &Step, taken: &Taken, after: &State) {
        let (mover, transition) = (taken.affected[0].0, taken.transition);
        let (lane, process) = (self.cast.lane(mover), self.cast.program.process(mover.process));
        let mut event = Event {
            lane,
            reads: reads_shared(transition),
            is_maybe: transition.is_maybe,
            faults: step.fault.is_some(),
            ..Event::default()
        };
        let woken_points = &self.woken_points[mover.process.index()][..];
        let remark = remark((process, woken_points), self.locals[lane].point, transition);
        way::describe(&mut event, taken, remark, self.source);
        if event.faults {
            event.effects.push("fault".into());
        } else {
            self.record_effects(&mut event, taken, after);
        }
        self.timeline.events.push(event);
    }

    fn record_effects(&mut self, event: &mut Event, taken: &Taken, after: &State) {
        let (program, mover, lane) = (self.cast.program, taken.affected[0].0, event.lane);
        for (slot, value) in changes(&mut self.shared, &after.shared) {
            let (cell, value) =
                (&program.shared[slot], program.datum(&program.shared[slot], value));
            event.writes = true;
            event.effects.push(format!("{} = {value}", cell.name));
            event.updates.push((slot, value));
        }
        let first_local = self.controls[lane] + 1;
        event.resets = taken.ran.iter().filter_map(|ran| Some(first_local + ran.resets?)).collect();
        let (process, before) = (program.process(mover.process), self.locals[lane].point);
        let own = self.follow(event, mover, after);
        event.effects.extend(own);

        let mut woken = Vec::new();
        for &(other, _) in &taken.affected[1..] {
            let (lane, name) = (self.cast.lane(other), after.name(other));
            let is_woken = self.locals[lane].point != after.local_of(other).point;
            let mut note = self.follow(event, other, after);
            event.effects.extend(note.iter().map(|change| format!("{name}.{change}")));
            if is_woken {
                note.push("woken".into());
                woken.push(name);
            }
            event.notes.push((lane, note.join(", ")));
        }
        let mut own_note = Vec::new();
        if !woken.is_empty() {
            event.effects.push(format!("wakes {}", list(woken)));
        } else if way::tries_to_wake(taken) {
            own_note.push("wakes nobody".to_owned());
        }
        let point = after.local_of(mover).point(program);
        let set = point.sleep.map(|sleep| &program.wait_sets[sleep.set.index()]);
        own_note.extend(set.map(|set| format!("sleeps in {set}")));
        event.notes.extend((!own_note.is_empty()).then(|| (lane, own_note.join(", "))));
        event.effects.extend(own_note);
        let entered = point.labels.iter().filter(|&&label| !process.is_at(before, label));
        event.effects.extend(entered.map(|label| format!("at {}", process.labels[label.index()])));
    }

    /// Brings the slots of `who` up to date, and gives the changes to its locals that are worth telling.
    fn follow(&mut self, event: &mut Event, who: Who, after: &State) -> Vec<String> {
        let (program, lane) = (self.cast.program, self.cast.lane(who));
        let (process, control) = (program.process(who.process), self.controls[lane]);
        let (old, new, mut told) = (&mut self.locals[lane], after.local_of(who), Vec::new());
        for (index, value) in changes(&mut old.values, &new.values) {
            let (cell, slot) = (&process.locals[index], control + 1 + index);
            let value = program.datum(cell, value);
            told.extend(
                (!event.resets.contains(&slot)).then(|| format!("{} = {value}", cell.name)),
            );
            event.updates.push((slot, value));
        }
        let (from, to) = (&old.point(program).name, &new.point(program).name);
        old.point = new.point;
        event.updates.push((control, Datum::Name(to.clone())));
        if !process.is_leader {
            let census = &mut self.censuses[who.process.index()];
            event.updates.extend(census.walk(&mut self.timeline, (from, to), 1));
        }
        told
    }
}

/// Makes `old` equal to `new`, and gives each cell that differed with its new value.
fn changes<'a>(old: &'a mut [i64], new: &'a [i64]) -> impl Iterator<Item = (usize, i64)> + 'a {
    let cells = old.iter_mut().zip(new).enumerate();
    cells.filter_map(|(at, (old, &new))| (std::mem::replace(old, new) != new).then_some((at, new)))
}

/// Pairs each contributor that the loop leaves changed with one that began the loop in that state,
/// and named by the same references.
fn hand_over_parts(lanes: &mut [Lane], cast: &Cast, ends: [&State; 2]) {
    let [before, after] = ends.map(|state| {
        let part = |&who| (state.local_of(who), state.referents().position(|named| named == who));
        cast.members.iter().map(part).collect::<Vec<_>>()
    });
    let changed = || (0..lanes.len()).filter(|&lane| before[lane] != after[lane]);
    let (changed, mut vacant): (Vec<_>, Vec<_>) = (changed().collect(), changed().collect());
    for lane in changed {
        let part = vacant.iter().position(|&part| before[part] == after[lane]);
        lanes[lane].next_part = part.and_then(|index| lanes[vacant.swap_remove(index)].member);
    }
}
