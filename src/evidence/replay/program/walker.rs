//! Takes the steps of a run, each only if the model has one with just those effects.

use indexmap::IndexMap;

use super::drift::Drifting;
use super::state::{Frame, LocalId, State, Who};
use crate::budget::Meter;
use crate::evidence::{Doubt, require, wrong};
use crate::model::program::machine::{self, Class, Machine, Ran};
use crate::model::program::{Expr, Program, Property, Transition};
use crate::model::{Datum, Run, Step};

pub(crate) struct Walker<'a> {
    pub state: State<'a>,
    pub(super) machine: Machine<'a, Drifting>,
    /// Whether a step can see or touch a contributor that the run does not name for it.
    pub(super) sees_crowd: bool,
    pub(super) meter: &'a Meter<'a>,
}

/// How the model accounts for a step.
pub(crate) struct Taken<'a> {
    /// The mover, and then those whom it has changed or woken; each with where it was.
    pub affected: Vec<(Who, LocalId)>,
    pub transition: &'a Transition,
    /// The statements on its way.
    pub ran: Vec<Ran>,
}

impl<'a> Walker<'a> {
    pub(crate) fn start(
        program: &'a Program,
        property: &Property,
        run: &Run,
        meter: &'a Meter<'a>,
    ) -> Result<Self, Doubt> {
        let state = State::start(program, property, run, meter)?;
        let mut machine = Machine::new(program, Drifting::default());
        machine.trace = Some(Vec::new());
        Ok(Walker { state, machine, sees_crowd: !program.is_plain(), meter })
    }

    /// The state of `frame` in the machine's numbers.
    pub(super) fn lift(&mut self, frame: &Frame) -> machine::State {
        let (numbers, mut state) = (&mut self.machine.numbers, frame.state.clone());
        numbers.clear();
        let counts = state.crowd.iter_mut().map(|group| &mut group.count);
        for number in state.sizes.iter_mut().chain(&mut state.parameters).chain(counts) {
            *number = numbers.give((*number, 0));
        }
        for (&at, &slope) in self.state.counters.iter().zip(&self.state.slopes) {
            *state.hub_cell_mut(at) = numbers.give((state.hub_cell(at), slope));
        }
        state
    }

    fn require_steady(&self) -> Result<(), Doubt> {
        let has_turned = self.machine.numbers.has_turned.get();
        require!(
            !has_turned,
            "a counter changes with each round of the loop, until a comparison turns"
        );
        Ok(())
    }

    /// A bit for each of `conditions` that is true.
    pub(crate) fn letter(&mut self, conditions: &[Expr]) -> Result<u64, Doubt> {
        let mut counts = false;
        for condition in conditions {
            condition
                .visit(&mut |part| counts |= matches!(part, Expr::AtLeast { .. } | Expr::Crowd(_)));
        }
        let before = self.lift(&self.state.frame([], counts));
        self.machine.rewind();
        let way = self.machine.next_reading(&before, (&[], conditions), self.meter)?;
        self.require_steady()?;
        let way = way.expect("with nothing to bind, there is one way");
        way.map_err(|fault| wrong!("the property cannot be evaluated: {fault}"))
    }

    /// Whether somebody of `class` can step, now or in a later round of the loop.
    pub(super) fn can_step(&mut self, frame: &Frame, class: Class) -> Result<bool, Doubt> {
        let before = self.lift(frame);
        Ok(self.machine.can_step(&before, class, self.meter)?
            || self.machine.numbers.has_turned.get())
    }

    fn who(&self, process: &str, member: Option<u64>) -> Result<Who, Doubt> {
        let id = self.state.process_ids.get(process);
        let id = *id.ok_or_else(|| wrong!("there is no process `{process}`"))?;
        let who = Who { process: id, member: member.unwrap_or(1) };
        let fits =
            self.state.program.process(id).is_leader == member.is_none() && self.state.has(who);
        require!(fits, "`member` names no one of `{process}`");
        Ok(who)
    }

    fn mover(&self, step: &Step) -> Result<Who, Doubt> {
        self.meter.tick(32 + 4 * step.changes.len() + 16 * step.others.len())?;
        let who = self.who(&step.process, step.member)?;
        require!(step.count == 1, "`count` must be 1");
        self.require_at(who, &step.from).map(|()| who)
    }

    fn require_at(&self, who: Who, from: &str) -> Result<(), Doubt> {
        let at = &self.state.local_of(who).point(self.state.program).name;
        require!(at == from, "`{}` is at `{at}`, not at `{from}`", self.state.name(who));
        Ok(())
    }

    /// Puts `who` at the point `to` with `changes`. Only those of a mover may name shared cells.
    fn apply(
        &mut self,
        who: Who,
        to: &str,
        changes: &IndexMap<String, Datum>,
        is_mover: bool,
    ) -> Result<(), Doubt> {
        let state = &mut self.state;
        let (process, mut local) =
            (state.program.process(who.process), state.local_of(who).clone());
        let point = state.directories[who.process.index()].points.get(to);
        local.point = *point.ok_or_else(|| wrong!("`{}` has no point `{to}`", process.name))?;
        for (name, datum) in changes {
            let own = state.directories[who.process.index()].cells.get(name.as_str());
            let (value, slot) = match (state.shared_cells.get(name.as_str()), own) {
                (Some(&at), _) if is_mover => (
                    state.value(&state.program.shared[at], datum, self.meter)?,
                    &mut state.shared[at],
                ),
                (_, Some(&at)) => {
                    (state.value(&process.locals[at], datum, self.meter)?, &mut local.values[at])
                }
                _ => return Err(wrong!("`{}` has no variable `{name}`", process.name)),
            };
            require!(std::mem::replace(slot, value) != value, "`{name}` was `{datum}` already");
        }
        state.place(who, local);
        Ok(())
    }

    pub(crate) fn take(&mut self, step: &Step) -> Result<Taken<'a>, Doubt> {
        let (program, mover) = (self.state.program, self.mover(step)?);
        require!(step.fault.is_none(), "only the last step of a run for `assertions` has a fault");
        let others = step.others.iter().map(|other| self.who(&other.process, other.member));
        let placed = |who: Result<Who, Doubt>| who.map(|who| (who, self.state.place_of(who)));
        let affected: Vec<_> =
            [Ok(mover)].into_iter().chain(others).map(placed).collect::<Result<_, _>>()?;
        let named = affected.iter().map(|&(who, _)| who).chain(self.new_referents(mover, step));
        let frame = self.state.frame(named, self.sees_crowd);
        let (before, position) =
            (self.lift(&frame), frame.names.get_index_of(&mover).expect("it is named"));
        self.apply(mover, &step.to, &step.changes, true)?;
        for (&(who, _), other) in affected[1..].iter().zip(&step.others) {
            require!(who != mover, "the mover is among the `others`");
            self.require_at(who, &other.from)?;
            self.apply(who, &other.to, &other.changes, false)?;
        }
        self.state.require_referents()?;
        let from = &frame.state.named[position];
        let transitions = from.point(program).transitions.iter();
        for transition in transitions.filter(|transition| transition.is_maybe == step.maybe) {
            self.machine.rewind();
            self.machine.numbers.has_turned.set(false);
            while let Some(way) =
                self.machine.next_step(&before, (Class::Named(position), transition), self.meter)?
            {
                if way.is_ok() && self.has_arrived(&frame) {
                    self.require_steady()?;
                    let slope = |&at| self.machine.numbers.line(self.machine.after.hub_cell(at)).1;
                    self.state.slopes = self.state.counters.iter().map(slope).collect();
                    let ran = self.machine.trace.clone().unwrap_or_default();
                    return Ok(Taken { affected, transition, ran });
                }
                self.machine.numbers.has_turned.set(false);
            }
        }
        Err(wrong!(
            "no step of {} leads to `{}` with these changes",
            self.state.describe(from),
            step.to
        ))
    }

    /// Those whom `step` claims to store in a reference.
    fn new_referents(&self, mover: Who, step: &Step) -> Vec<Who> {
        let (state, program) = (&self.state, self.state.program);
        let referent = |&((leader, at), process): &((Option<usize>, usize), _)| {
            let cell = match leader {
                None => &program.shared[at],
                Some(seat) if state.leaders[seat] == mover => {
                    &program.process(mover.process).locals[at]
                }
                Some(_) => return None,
            };
            Some(Who {
                process,
                member: program.value(cell, step.changes.get(&cell.name)?)? as u64,
            })
        };
        state.references.iter().filter_map(referent).filter(|&who| state.has(who)).collect()
    }

    /// Whether the way that the machine took from `frame` ends in the state that the run claims.
    fn has_arrived(&self, frame: &Frame) -> bool {
        let (machine, mut after) = (&self.machine, self.machine.after.clone());
        for &at in &self.state.counters {
            *after.hub_cell_mut(at) = machine.numbers.line(after.hub_cell(at)).0;
        }
        for &(at, _) in
            self.state.references.iter().filter(|(at, _)| machine.after.hub_cell(*at) > 0)
        {
            let Some(who) = frame.names.get_index(after.hub_cell(at) as usize - 1) else {
                return false;
            };
            *after.hub_cell_mut(at) = who.member as i64;
        }
        let (named, drawn) = after.named.split_at(frame.names.len());
        let before = |group: usize| &frame.state.crowd[group].local;
        let is_unchanged = |(index, group): (usize, &machine::Group)| {
            machine.numbers.line(group.count).0 == 0 || group.local == *before(index)
        };
        after.shared == self.state.shared
            && frame.names.iter().zip(named).all(|(&who, local)| self.state.local_of(who) == local)
            && machine.drawn.iter().zip(drawn).all(|(&group, local)| before(group) == local)
            && after.crowd.iter().enumerate().all(is_unchanged)
    }

    /// Confirms that `step` is one that faults, and so is not taken.
    pub(crate) fn fault(&mut self, step: &Step) -> Result<Taken<'a>, Doubt> {
        let mover = self.mover(step)?;
        require!(step.fault.is_some(), "the last step must name a fault");
        let is_idle = step.to == step.from && step.changes.is_empty() && step.others.is_empty();
        require!(is_idle, "a fault changes nothing");
        let frame = self.state.frame([mover], self.sees_crowd);
        let (before, position) =
            (self.lift(&frame), frame.names.get_index_of(&mover).expect("it is named"));
        let (local, mut found) = (&frame.state.named[position], None);
        for transition in &local.point(self.state.program).transitions {
            self.machine.rewind();
            while let Some(way) =
                self.machine.next_step(&before, (Class::Named(position), transition), self.meter)?
            {
                let Err(fault) = way else { continue };
                let affected = vec![(mover, self.state.place_of(mover))];
                let ran = self.machine.trace.clone().unwrap_or_default();
                let taken = Taken { affected, transition, ran };
                if step.fault == Some(fault.to_string()) {
                    return Ok(taken);
                }
                found.get_or_insert(taken);
            }
        }
        found.ok_or_else(|| wrong!("no step of {} faults", self.state.describe(local)))
    }
}
