//! The states of a model at fixed sizes, in which every contributor has its identity.

use std::rc::Rc;

use super::ast::{FIRST_PROCEDURE_CELL, Model, Start, Subject, Type, Variable};
use super::control::Path;

/// A model with a number for each kind and a value for each parameter.
pub struct Instance {
    pub model: Model,
    pub sizes: Vec<usize>,
    pub parameters: Vec<i64>,
    /// The process that each thread runs.
    pub threads: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Status {
    Running,
    Asleep(i64),
    Woken,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Thread {
    pub path: Path,
    pub status: Status,
    pub locals: Vec<i64>,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct State {
    pub shared: Vec<i64>,
    pub threads: Vec<Rc<Thread>>,
    /// Within `for p`: the locals of `p`, with the block's writes. Empty between steps.
    pub draft: Vec<i64>,
}

impl State {
    pub fn thread_mut(&mut self, thread: usize) -> &mut Thread {
        Rc::make_mut(&mut self.threads[thread])
    }

    pub fn sleepers(&self, waitset: i64) -> Vec<usize> {
        let sleeps = |&thread: &usize| self.threads[thread].status == Status::Asleep(waitset);
        (0..self.threads.len()).filter(sleeps).collect()
    }
}

pub fn combinations<T: Clone>(choices: impl Iterator<Item = Vec<T>>) -> Vec<Vec<T>> {
    choices.fold(vec![Vec::new()], |rows, options| {
        let extend =
            |row: Vec<T>| options.iter().map(move |o| [&row[..], std::slice::from_ref(o)].concat());
        rows.into_iter().flat_map(extend).collect()
    })
}

impl Instance {
    pub fn new(model: &Model, sizes: &[usize], parameters: &[i64]) -> Instance {
        let copies = |process| vec![process; sizes.get(process).copied().unwrap_or(1)];
        let threads = (0..model.processes.len()).flat_map(copies).collect();
        Instance {
            model: model.clone(),
            sizes: sizes.into(),
            parameters: parameters.into(),
            threads,
        }
    }

    pub fn members(&self, process: usize) -> impl Iterator<Item = usize> {
        (0..self.threads.len()).filter(move |&thread| self.threads[thread] == process)
    }

    /// The thread that a property means. Contributors start alike, so the first ones will do.
    pub fn thread(&self, subject: Subject) -> Option<usize> {
        self.members(subject.process).nth(subject.member.unwrap_or(0))
    }

    /// What `any` stands for.
    pub fn values(&self, ty: Type) -> Vec<i64> {
        match ty {
            Type::Ref(kind) => self.members(kind).map(|t| t as i64 + 1).chain([0]).collect(),
            _ => (0..=ty.highest()).collect(),
        }
    }

    pub fn first_values(&self, variables: &[Variable]) -> Vec<Vec<i64>> {
        combinations(variables.iter().flat_map(|variable| {
            let values = match variable.start {
                Start::Any => self.values(variable.ty),
                Start::Value(value) => vec![value],
                Start::Parameter(parameter) => vec![self.parameters[parameter]],
                Start::Size(kind) => vec![self.sizes[kind] as i64],
            };
            vec![values; variable.cells]
        }))
    }

    pub fn initial_states(&self) -> Vec<State> {
        let mut of_procedures: Vec<_> =
            self.model.procedures.iter().flat_map(|p| p.locals.clone()).collect();
        of_procedures.sort_by_key(|local| local.offset);
        let of_procedures = &self.first_values(&of_procedures)[0];
        let crowds = combinations(self.threads.iter().map(|&process| {
            let path = self.model.code(process).start();
            let thread = |mut locals: Vec<i64>| {
                locals.resize(FIRST_PROCEDURE_CELL, 0);
                locals.extend(of_procedures);
                Rc::new(Thread { path: path.clone(), status: Status::Running, locals })
            };
            let starts = self.first_values(&self.model.processes[process].locals);
            starts.into_iter().map(thread).collect()
        }));
        let mut states = Vec::new();
        for shared in self.first_values(&self.model.shared) {
            let state = |threads| State { shared: shared.clone(), threads, draft: Vec::new() };
            states.extend(crowds.iter().cloned().map(state));
        }
        states
    }
}
