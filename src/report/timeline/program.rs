//! The timeline of a run of a `.throng` model, with a lane for each process.

use super::scene::{Cast, Scene};
use super::{Census, ENTRY_TICKS, Event, Lane, Role, Timeline, ending};
use crate::budget::{Meter, Stop};
use crate::model::program::{Cell, Expr, Program, Property, Scope};
use crate::model::{Datum, Run, Source, Step};
use crate::report::statements::{expressions, test};
use crate::report::words::list;

pub(super) fn timeline(
    program: &Program,
    source: &Source,
    property: &Property,
    run: &Run,
    meter: &Meter,
) -> Result<Timeline, Stop> {
    let cast = Cast::new(program, property, run);
    let mut recorder = Recorder::new(Scene::start(&cast, run), source, meter)?;
    if !run.start.is_empty() {
        let values = run.start.iter().map(|(name, value)| format!("{name} = {value}"));
        recorder.timeline.opening.push(format!("It starts with {}.", list(values)));
    }
    let (stem, round) = run.steps.split_at(run.loop_start.unwrap_or(run.steps.len()));
    stem.iter().try_for_each(|step| recorder.record(step, meter))?;
    let after_stem = recorder.scene.clone();
    round.iter().try_for_each(|step| recorder.record(step, meter))?;
    let Recorder { mut timeline, scene, .. } = recorder;
    hand_over_parts(&mut timeline.lanes, &after_stem, &scene);
    timeline.ending = ending::explain(after_stem, source, run);
    if timeline.lanes.iter().any(|lane| lane.next_part.is_some()) {
        timeline.ending.push("After each round, some contributors have traded places.".into());
    }
    Ok(timeline)
}

struct Recorder<'a> {
    source: &'a Source,
    scene: Scene<'a>,
    timeline: Timeline,
    /// For each lane, its control slot. The slots of its locals follow that one, and the shared
    /// cells have the very first slots.
    controls: Vec<usize>,
    /// One for each process; those of leaders stay empty.
    censuses: Vec<Census>,
}

impl<'a> Recorder<'a> {
    fn new(scene: Scene<'a>, source: &'a Source, meter: &Meter) -> Result<Self, Stop> {
        let (cast, program) = (scene.cast, scene.cast.program);
        let mut timeline = Timeline::default();
        let add_cells = |timeline: &mut Timeline, cells: &[Cell], values: &[i64], role: Role| {
            for (cell, &value) in cells.iter().zip(values) {
                timeline.add_slot(&cell.name, role.clone(), program.datum(cell, value));
            }
        };
        add_cells(&mut timeline, &program.shared, &scene.shared, Role::Shared);
        let mut censuses: Vec<_> = program.processes.iter().map(|p| Census::new(&p.name)).collect();
        let mut controls = Vec::new();
        for (lane, actor) in scene.actors.iter().enumerate() {
            meter.tick(ENTRY_TICKS * (1 + actor.locals.len()))?;
            let (process, (_, member)) = (cast.process(lane), cast.members[lane]);
            let start = &process.point(actor.point).name;
            timeline.lanes.push(Lane {
                title: cast.title(lane),
                member,
                ..Lane::named(&process.name)
            });
            controls.push(timeline.add_slot(
                "at",
                Role::Control { lane },
                Datum::Name(start.clone()),
            ));
            add_cells(&mut timeline, &process.locals, &actor.locals, Role::Local { lane });
            if let Some(number) = member {
                let extras = if number == 1 { cast.extras[actor.process.index()] } else { 0 };
                censuses[actor.process.index()].seat(&mut timeline, start, 1 + extras);
            }
        }
        Ok(Recorder { source, scene, timeline, controls, censuses })
    }

    fn record(&mut self, step: &Step, meter: &Meter) -> Result<(), Stop> {
        meter.tick(ENTRY_TICKS * (1 + step.changes.len()))?;
        let lane = self.scene.cast.actor(&step.process, step.member);
        self.scene.own = lane;
        let mut event = Event { lane, line: step.line, text: step.op.clone(), ..Event::default() };
        if let Some(transition) = self.scene.transition(self.source, step) {
            for expression in expressions(transition) {
                expression.visit(&mut |part| {
                    event.reads |= matches!(part, Expr::Read(read) if read.scope == Scope::Shared);
                });
            }
            if let Some(Ok(outcome)) = test(transition).map(|test| test.holds(&self.scene)) {
                event.text += if outcome { " (true)" } else { " (false)" };
            }
        }
        if step.fault.is_some() {
            event.faults = true;
            event.effects.push("fault".into());
        } else {
            self.take(step, &mut event);
        }
        self.timeline.events.push(event);
        Ok(())
    }

    fn take(&mut self, step: &Step, event: &mut Event) {
        let (lane, control) = (event.lane, self.controls[event.lane]);
        let (process, before) = (self.scene.cast.process(lane), self.scene.actors[lane].point);
        for ((scope, cell), (name, value)) in self.scene.take(step).into_iter().zip(&step.changes) {
            let is_shared = scope == Scope::Shared;
            event.writes |= is_shared;
            event.effects.push(format!("{name} = {value}"));
            event.updates.push((if is_shared { cell } else { control + 1 + cell }, value.clone()));
        }
        event.updates.push((control, Datum::Name(step.to.clone())));
        let actor = &self.scene.actors[lane];
        let labels = process.point(actor.point).labels.iter();
        let entered = labels.filter(|&&label| !process.is_at(before, label));
        event.effects.extend(entered.map(|label| format!("at {}", process.labels[label.index()])));
        if !process.is_leader {
            let census = &mut self.censuses[actor.process.index()];
            event.updates.extend(census.walk(&mut self.timeline, (&step.from, &step.to), 1));
        }
    }
}

/// Pairs each contributor that the loop leaves changed with one that began the loop in that state.
fn hand_over_parts(lanes: &mut [Lane], before: &Scene, after: &Scene) {
    let changed = || (0..lanes.len()).filter(|&lane| before.actors[lane] != after.actors[lane]);
    let (changed, mut vacant): (Vec<_>, Vec<_>) = (changed().collect(), changed().collect());
    for lane in changed {
        let part = vacant.iter().position(|&part| before.actors[part] == after.actors[lane]);
        lanes[lane].next_part = part.and_then(|index| lanes[vacant.swap_remove(index)].member);
    }
}
