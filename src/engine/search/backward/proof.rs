//! What a backward search leaves when no target can be covered.

use indexmap::IndexMap;

use crate::budget::{Meter, Stop};
use crate::model::certificate::{Basis, LeastState, Weights};
use crate::model::net::{Control, Net};
use crate::model::{Certificate, Marking, Place};

/// Weights whose sum over the members and the control state no live rule raises.
#[derive(Clone, Debug, Default)]
pub(crate) struct Invariant {
    pub controls: Vec<(Control, u64)>,
    pub places: Vec<(Place, u64)>,
}

/// A [`Basis`], with indices in place of names.
pub(crate) struct Proof {
    pub basis: Vec<(Control, Marking)>,
    pub invariants: Vec<Invariant>,
    pub dead_controls: Vec<Control>,
    pub dead_places: Vec<Place>,
}

impl Proof {
    pub(crate) fn certificate(&self, net: &Net, meter: &Meter) -> Result<Certificate, Stop> {
        self.basis(net, meter).map(Certificate::Basis)
    }

    pub(crate) fn basis(&self, net: &Net, meter: &Meter) -> Result<Basis, Stop> {
        fn named<K: Copy, V: Copy>(
            entries: &[(K, V)],
            name: impl Fn(K) -> String,
            meter: &Meter,
        ) -> Result<IndexMap<String, V>, Stop> {
            meter.tick(4 + 4 * entries.len())?;
            Ok(entries.iter().map(|&(key, value)| (name(key), value)).collect())
        }
        let control = |control: Control| net.controls[control.index()].clone();
        let place = |place: Place| net.places[place.index()].clone();
        let markings = self.basis.iter().map(|(shared, marking)| {
            Ok(LeastState {
                shared: control(*shared),
                places: named(marking.entries(), place, meter)?,
            })
        });
        let invariants = self.invariants.iter().map(|invariant| {
            let shared = named(&invariant.controls, control, meter)?;
            Ok(Weights { shared, places: named(&invariant.places, place, meter)? })
        });
        Ok(Basis {
            markings: markings.collect::<Result<_, Stop>>()?,
            invariants: invariants.collect::<Result<_, Stop>>()?,
            dead_shared: self.dead_controls.iter().copied().map(control).collect(),
            dead_places: self.dead_places.iter().copied().map(place).collect(),
        })
    }
}
