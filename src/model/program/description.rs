//! States as certificates write them: by the names of points and values, so that a model may be
//! laid out anew.

use rustc_hash::FxHashMap;

use super::machine::{Local, State};
use super::{Cell, CellKind, PointId, ProcessId, Program};
use crate::model::Datum;

pub(crate) struct Descriptions<'a> {
    program: &'a Program,
    processes: FxHashMap<&'a str, ProcessId>,
    points: FxHashMap<(ProcessId, &'a str), PointId>,
}

impl<'a> Descriptions<'a> {
    pub(crate) fn new(program: &'a Program) -> Self {
        let processes = || ProcessId::range(program.processes.len()).zip(&program.processes);
        let points = processes().flat_map(|(id, process)| {
            let points = process.points.iter().zip(PointId::range(process.points.len()));
            points.map(move |(point, at)| ((id, point.name.as_str()), at))
        });
        let ids = processes().map(|(id, process)| (process.name.as_str(), id));
        Descriptions { program, processes: ids.collect(), points: points.collect() }
    }

    fn cells(&self, cells: &'a [Cell], values: &[i64]) -> impl Iterator<Item = Datum> {
        cells.iter().zip(values).map(|(cell, &value)| match cell.kind {
            CellKind::Ref(_) => Datum::Int(value),
            _ => self.program.datum(cell, value),
        })
    }

    /// Its process, its point and its locals.
    pub(crate) fn local(&self, local: &Local) -> Vec<Datum> {
        let process = self.program.process(local.process);
        let names =
            [&process.name, &process.point(local.point).name].map(|name| Datum::Name(name.clone()));
        names.into_iter().chain(self.cells(&process.locals, &local.values)).collect()
    }

    /// The shared cells, and then each named process. A reference is a position among those, from 1.
    pub(crate) fn hub(&self, state: &State) -> Vec<Datum> {
        let named = state.named.iter().flat_map(|local| self.local(local));
        self.cells(&self.program.shared, &state.shared).chain(named).collect()
    }

    fn read_cells(&self, cells: &[Cell], data: &mut &[Datum]) -> Option<Vec<i64>> {
        let value = |(cell, datum): (&Cell, &Datum)| match (cell.kind, datum) {
            (CellKind::Ref(_), &Datum::Int(position)) => Some(position),
            (CellKind::Ref(_), _) => None,
            _ => self.program.value(cell, datum),
        };
        cells.iter().zip(data.split_off(..cells.len())?).map(value).collect()
    }

    fn read_local(&self, data: &mut &[Datum]) -> Option<Local> {
        let [Datum::Name(process), Datum::Name(point)] = data.split_off(..2)? else { return None };
        let process = *self.processes.get(process.as_str())?;
        let point = *self.points.get(&(process, point.as_str()))?;
        Some(Local {
            process,
            point,
            values: self.read_cells(&self.program.process(process).locals, data)?.into(),
        })
    }

    /// The contributor that `data` describes, if the model has such a one.
    pub(crate) fn read_place(&self, mut data: &[Datum]) -> Option<Local> {
        let local = self.read_local(&mut data)?;
        (data.is_empty() && !self.program.process(local.process).is_leader).then_some(local)
    }

    /// The hub that `data` describes, with contributors of the kinds in `bound` after its leaders.
    pub(crate) fn read_hub(&self, mut data: &[Datum], bound: &[super::Binding]) -> Option<State> {
        let program = self.program;
        let mut state =
            State { shared: self.read_cells(&program.shared, &mut data)?, ..State::default() };
        while !data.is_empty() {
            state.named.push(self.read_local(&mut data)?);
        }
        let mut named = state.named.iter().map(|local| local.process);
        let mut expected = program.leaders().chain(bound.iter().map(|binding| binding.kind));
        if !expected.all(|id| named.next() == Some(id))
            || named.any(|id| program.process(id).is_leader)
        {
            return None;
        }
        state.bound = (program.leaders().count()..).take(bound.len()).collect();
        let is_sound = |(at, cell): (_, &Cell)| match (cell.kind, state.hub_cell(at)) {
            (CellKind::Ref(kind), position) if position != 0 => state
                .named
                .get((position as usize).wrapping_sub(1))
                .is_some_and(|local| local.process == kind),
            _ => true,
        };
        program.hub_cells().all(is_sound).then_some(state)
    }
}
