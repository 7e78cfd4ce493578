//! Petri nets with a control state: what `.tts` and `.spec` files describe.

use super::{Marking, OMEGA, Place, Span, typed_index};

typed_index! {
    /// The shared state of a `.tts` system. A `.spec` net has exactly one.
    Control,
}

/// Possible in `from` while the marking covers `take`; it then puts `give` in place of `take`.
#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub from: Control,
    pub to: Control,
    pub take: Marking,
    pub give: Marking,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NetKind {
    Threads,
    Spec,
}

#[derive(Clone, Debug)]
pub(crate) struct Net {
    pub kind: NetKind,
    /// The names of the control states and of the places that the file uses.
    pub controls: Vec<String>,
    pub places: Vec<String>,
    pub rules: Vec<Rule>,
    pub initial_control: Control,
    /// The least start; each place that `initial_most` gives as ω may hold any number more.
    pub initial_least: Marking,
    pub initial_most: Marking,
    /// The property fails if any one of these can be covered.
    pub targets: Vec<(Control, Marking)>,
}

impl Net {
    /// The name of a net's one property.
    pub(crate) const PROPERTY: &str = "target";

    /// The places that may start with any number.
    pub(crate) fn open_places(&self) -> impl Iterator<Item = Place> + '_ {
        self.initial_most.places().filter(|&place| self.initial_most.get(place) == OMEGA)
    }
}
