//! The *instances* of a program: the sizes and parameters that its assumptions allow.

use super::Program;
use super::machine::{Machine, StartFault, State, Symbolic};
use crate::budget::{Meter, Stop};
use crate::math::linear::{Form, Var};
use crate::math::tableau::Tableau;

/// The numbers of contributors that a question is about.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Sizes<'a> {
    Any,
    /// A number for each kind.
    Exactly(&'a [u64]),
    /// Of all kinds together.
    AtMost(u64),
}

impl<'a> From<Option<&'a [u64]>> for Sizes<'a> {
    fn from(sizes: Option<&'a [u64]>) -> Self {
        sizes.map_or(Sizes::Any, Sizes::Exactly)
    }
}

/// A number for each kind of contributor, and then a value for each parameter.
pub(crate) type Instance = Vec<i64>;

impl Program {
    /// The variables that stand for an [`Instance`].
    pub(crate) fn constants(&self) -> usize {
        self.kinds().count() + self.parameters.len()
    }

    /// What `sizes` and `--set` say of those variables.
    pub(crate) fn bounds(&self, sizes: Sizes) -> Vec<Form> {
        let kinds = self.kinds().count();
        let number = |size: u64| i64::try_from(size).unwrap_or(i64::MAX);
        let mut bounds: Vec<_> = Var::range(kinds).map(|size| Form::var(size, -1)).collect();
        let mut fixed: Vec<_> = self.parameters.iter().map(|p| p.fixed).zip(kinds..).collect();
        match sizes {
            Sizes::Any => {}
            Sizes::Exactly(sizes) => {
                fixed.extend(sizes.iter().map(|&size| Some(number(size))).zip(0..))
            }
            Sizes::AtMost(total) => {
                bounds.push(Form::total(Var::range(kinds), -number(total)).negated())
            }
        }
        for (value, var) in
            fixed.into_iter().filter_map(|(value, var)| Some((value?, Var::new(var))))
        {
            bounds.extend([Form::var(var, -value), Form::var(var, -value).negated()]);
        }
        bounds
    }

    /// A blank state whose sizes and parameters are `constants`. `one` is the size of a leader.
    pub(crate) fn blank(&self, constants: &[i64], one: i64) -> State {
        let mut sizes = vec![one; self.processes.len()];
        self.kinds().zip(constants).for_each(|(kind, &size)| sizes[kind.index()] = size);
        State::blank(self, sizes, constants[constants.len() - self.parameters.len()..].to_vec())
    }

    /// As in `count(Node) = 3, T = 1`.
    pub(crate) fn describe_instance(&self, instance: &[i64]) -> String {
        let sizes = self.kinds().map(|kind| format!("count({})", self.process(kind).name));
        let names = sizes.chain(self.parameters.iter().map(|parameter| parameter.name.clone()));
        Vec::from_iter(names.zip(instance).map(|(name, value)| format!("{name} = {value}")))
            .join(", ")
    }
}

/// Lists instances by their total, so that each has its turn.
pub(crate) struct Instances {
    /// The total, and then each variable.
    axes: Vec<Form>,
    /// For each way to meet the assumptions, and for each in which they or a first value fault.
    ways: Vec<Tableau>,
    faults: Vec<(Tableau, StartFault)>,
    last: Option<Vec<i64>>,
}

impl Instances {
    pub(crate) fn new(program: &Program, sizes: Sizes, meter: &Meter) -> Result<Self, Stop> {
        let vars = Var::range(program.constants());
        meter.reserve(16 * program.constants().pow(2))?;
        let mut all = Tableau::new(vars.clone(), |_| false);
        all.add_all(&program.bounds(sizes), meter)?;
        let mut machine = Machine::new(program, Symbolic::default());
        let constants: Vec<_> =
            vars.clone().map(|var| machine.numbers.give(Form::var(var, 0))).collect();
        let blank = program.blank(&constants, machine.numbers.give(Form::constant(1)));
        let (mut ways, mut faults) = (Vec::new(), Vec::new());
        machine.rewind();
        while let Some(way) = machine.next_instance(&blank, meter)? {
            let tableau = all.with(&machine.numbers.guard(), meter)?;
            match way {
                Ok(()) => ways.extend(tableau),
                Err(fault) => faults.extend(tableau.map(|tableau| (tableau, fault))),
            }
        }
        let total = Form::total(vars.clone(), 0);
        let axes = [total].into_iter().chain(vars.map(|var| Form::var(var, 0))).collect();
        Ok(Instances { axes, ways, faults, last: None })
    }

    pub(crate) fn next(&mut self, meter: &Meter) -> Result<Option<Instance>, Stop> {
        let next = |way: &Tableau| way.next_point(&self.axes, self.last.as_deref(), meter);
        let points = self.ways.iter().map(next).collect::<Result<Vec<_>, _>>()?;
        let Some(point) = points.into_iter().flatten().min() else { return Ok(None) };
        Ok(Some(self.last.insert(point)[1..].to_vec()))
    }

    /// An instance for which an assumption or a first value faults, and where.
    pub(crate) fn faulty(&self, meter: &Meter) -> Result<Option<(Instance, StartFault)>, Stop> {
        for (way, fault) in &self.faults {
            if let Some(point) = way.next_point(&self.axes, None, meter)? {
                return Ok(Some((point[1..].to_vec(), *fault)));
            }
        }
        Ok(None)
    }
}
