//! What a thread can do next.

use super::ast::{Action, Statement};
use super::control::{Arrival, Code, Exit, Path};
use super::evaluate::{Fault, Scope};
use super::state::{Instance, State, Status};

/// The ways through some statements of one step.
type Ways<'a> = Vec<(State, Exit<'a>)>;

/// The steps that a thread can take from one state.
pub struct Steps<'a> {
    instance: &'a Instance,
    mover: usize,
    code: Code<'a>,
    /// Each with whether it is a `maybe` step.
    pub outcomes: Vec<(State, bool)>,
    pub faults: bool,
}

impl<'a> Steps<'a> {
    pub fn of(instance: &'a Instance, mover: usize, state: &State) -> Self {
        let code = instance.model.code(instance.threads[mover]);
        let mut steps = Steps { instance, mover, code, outcomes: Vec::new(), faults: false };
        let path = &state.threads[mover].path;
        match state.threads[mover].status {
            _ if path.is_empty() => {}
            Status::Running => steps.step(path, state, false),
            Status::Asleep(waitset) if !instance.model.waitsets[waitset as usize] => {}
            status => steps.land(
                state.clone(),
                code.after(path),
                Status::Running,
                status != Status::Woken,
            ),
        }
        steps
    }

    fn land(&mut self, mut state: State, arrival: Arrival, status: Status, is_maybe: bool) {
        arrival.left.iter().for_each(|&procedure| self.reset(procedure, &mut state));
        let thread = state.thread_mut(self.mover);
        (thread.path, thread.status) = (arrival.path, status);
        self.outcomes.push((state, is_maybe));
    }

    /// Outside its calls, the locals of a procedure hold their first values.
    fn reset(&self, procedure: usize, state: &mut State) {
        for &local in &self.instance.model.procedures[procedure].locals {
            let cells = &mut state.thread_mut(self.mover).locals[local.offset..][..local.cells];
            cells.copy_from_slice(&self.instance.first_values(&[local])[0]);
        }
    }

    fn scope_at(&self, path: &Path) -> Scope<'a> {
        (1..path.len()).fold(Scope::new(self.instance, Some(self.mover)), |scope, length| {
            match &self.code.statement(&path[..length]).action {
                Action::Call(_, arguments) => scope.call(arguments),
                Action::ForRange(name, low, _) => {
                    scope.with_value(name, low + path[length].0 as i64)
                }
                _ => scope,
            }
        })
    }

    /// Takes the step at `path`. In `state` the mover may still stand at an `either` around that.
    fn step(&mut self, path: &Path, state: &State, is_maybe: bool) {
        let (code, scope) = (self.code, self.scope_at(path));
        let statement = code.statement(path);
        match &statement.action {
            Action::Either(maybe) => (0..statement.blocks.len()).for_each(|branch| {
                let first = code.arrive(path, branch, 0).path;
                self.step(&first, state, is_maybe || maybe >> branch & 1 == 1);
            }),
            action @ (Action::If(test) | Action::While(test)) => {
                let arrival = match (scope.evaluate(test, state), action) {
                    (Err(Fault), _) => return self.faults = true,
                    (Ok(0), Action::While(_)) => code.after(path),
                    (Ok(holds), _) => code.arrive(path, 1 - holds as usize, 0),
                };
                self.land(state.clone(), arrival, Status::Running, is_maybe);
            }
            _ => {
                for (state, exit) in
                    self.run(std::slice::from_ref(statement), &scope, state.clone())
                {
                    let status = match exit {
                        Exit::Sleep(waitset) => Status::Asleep(waitset),
                        _ => Status::Running,
                    };
                    self.land(state, code.leave(path, exit), status, is_maybe);
                }
            }
        }
    }

    /// Goes on with `then` on each way that has not jumped.
    fn and_then(
        &mut self,
        ways: Ways<'a>,
        mut then: impl FnMut(&mut Self, State) -> Ways<'a>,
    ) -> Ways<'a> {
        let go_on = |(state, exit)| match exit {
            Exit::Next => then(self, state),
            _ => vec![(state, exit)],
        };
        ways.into_iter().flat_map(go_on).collect()
    }

    fn run(&mut self, block: &'a [Statement], scope: &Scope<'a>, state: State) -> Ways<'a> {
        block.iter().fold(vec![(state, Exit::Next)], |ways, statement| {
            self.and_then(ways, |steps, state| {
                let ways = steps.act(statement, scope, state);
                steps.faults |= ways.is_err();
                ways.unwrap_or_default()
            })
        })
    }

    fn act(
        &mut self,
        statement: &'a Statement,
        scope: &Scope<'a>,
        mut state: State,
    ) -> Result<Ways<'a>, Fault> {
        let blocks = &statement.blocks;
        let exit = match &statement.action {
            Action::Assign(place, value) => {
                let place = scope.place(place, &state)?;
                let values = match value {
                    Some(value) => vec![scope.evaluate(value, &state)?],
                    None => self.instance.values(place.ty),
                };
                let write = |value| {
                    let mut state = state.clone();
                    place.write(&mut state, value).map(|()| (state, Exit::Next))
                };
                return values.into_iter().map(write).collect();
            }
            Action::Await(test) if scope.evaluate(test, &state)? == 0 => return Ok(Vec::new()),
            Action::Assert(test) if scope.evaluate(test, &state)? == 0 => return Err(Fault),
            Action::Await(_) | Action::Assert(_) | Action::Skip => Exit::Next,
            Action::Break => Exit::Break,
            Action::Continue => Exit::Continue,
            Action::Return => Exit::Return,
            Action::Goto(label) => Exit::Goto(label),
            Action::Wait(waitset) => Exit::Sleep(scope.evaluate(waitset, &state)?),
            Action::If(test) => {
                let arm = &blocks[1 - scope.evaluate(test, &state)? as usize];
                return Ok(self.run(arm, scope, state));
            }
            Action::Either(_) | Action::Block | Action::Atomic => {
                return Ok(blocks.iter().flat_map(|b| self.run(b, scope, state.clone())).collect());
            }
            Action::WakeOne(waitset) => {
                let sleepers = state.sleepers(scope.evaluate(waitset, &state)?);
                let wake = |&sleeper: &usize| {
                    let mut state = state.clone();
                    state.thread_mut(sleeper).status = Status::Woken;
                    (state, Exit::Next)
                };
                if !sleepers.is_empty() {
                    return Ok(sleepers.iter().map(wake).collect());
                }
                Exit::Next
            }
            Action::WakeAll(waitset) => {
                for sleeper in state.sleepers(scope.evaluate(waitset, &state)?) {
                    state.thread_mut(sleeper).status = Status::Woken;
                }
                Exit::Next
            }
            Action::For(binder, test) => {
                let before = state.clone();
                for member in scope.select(*binder, test.as_ref(), &before)? {
                    let draft = before.threads[member].locals.clone();
                    let (scope, own) =
                        (scope.with_draft(binder.0, member), State { draft, ..before.clone() });
                    let (own, _) = self.run(&blocks[0], &scope, own).pop().ok_or(Fault)?;
                    state.thread_mut(member).locals = own.draft;
                }
                Exit::Next
            }
            Action::With(binder, test) => {
                let members = scope.select(*binder, test.as_ref(), &state)?;
                if let ([], Some(otherwise)) = (&members[..], blocks.get(1)) {
                    return Ok(self.run(otherwise, scope, state));
                }
                let run = |t| self.run(&blocks[0], &scope.with_member(binder.0, t), state.clone());
                return Ok(members.into_iter().flat_map(run).collect());
            }
            Action::ForRange(name, low, high) => {
                let ways = (*low..=*high).fold(vec![(state, Exit::Next)], |ways, value| {
                    let scope = scope.with_value(name, value);
                    let copy = |steps: &mut Self, state| steps.run(&blocks[0], &scope, state);
                    catch(self.and_then(ways, copy), Exit::Continue)
                });
                return Ok(catch(ways, Exit::Break));
            }
            Action::Call(procedure, arguments) => {
                let body = &self.instance.model.procedures[*procedure].body;
                let mut ways = catch(self.run(body, &scope.call(arguments), state), Exit::Return);
                ways.iter_mut().for_each(|(state, _)| self.reset(*procedure, state));
                return Ok(ways);
            }
            Action::While(_) | Action::Loop => panic!("a step holds no loop"),
        };
        Ok(vec![(state, exit)])
    }
}

/// Lets the ways that end with `jump` go on within the step.
fn catch<'a>(mut ways: Ways<'a>, jump: Exit) -> Ways<'a> {
    ways.iter_mut().filter(|(_, exit)| *exit == jump).for_each(|(_, exit)| *exit = Exit::Next);
    ways
}
