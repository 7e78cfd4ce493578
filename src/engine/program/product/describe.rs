//! States by name, for certificates.

use super::Product;
use crate::engine::program::role::Local;
use crate::engine::search::certify::Describe;
use crate::engine::system::Hub;
use crate::model::program::Cell;
use crate::model::{Datum, Place};

impl Product<'_> {
    fn described(&self, role: usize, local: &Local) -> impl Iterator<Item = Datum> {
        let process = self.roles()[role].process;
        let point = Datum::Name(process.point(local.point).name.clone());
        std::iter::once(point).chain(self.data(&process.locals, &local.cells).collect::<Vec<_>>())
    }

    fn data(&self, cells: &[Cell], values: &[i64]) -> impl Iterator<Item = Datum> {
        cells.iter().zip(values).map(|(cell, &value)| self.scope.program.datum(cell, value))
    }
}

impl Describe for Product<'_> {
    fn hub(&self, hub: Hub) -> Vec<Datum> {
        let (shared, actors) = self.unpacked(hub);
        let actors =
            actors.iter().enumerate().flat_map(|(role, local)| self.described(role, local));
        let state = self.steps.layout.automaton.get(self.hubs.key(hub.index()));
        let state = self.scope.automaton.map(|_| Datum::Int(state));
        self.data(&self.scope.program.shared, &shared).chain(actors).chain(state).collect()
    }

    fn place(&self, place: Place) -> Vec<Datum> {
        let (role, local) = self.member(place);
        let kind = Datum::Name(self.roles()[role].process.name.clone());
        std::iter::once(kind).chain(self.described(role, local)).collect()
    }
}
