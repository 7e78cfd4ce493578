//! Petri nets with a control state: what `.tts` and `.spec` files describe.

use super::{Count, Marking, OMEGA, Place, Span, Step, typed_index};

typed_index! {
    /// The shared state of a `.tts` system. A `.spec` net has exactly one.
    Control,
    /// A position in [`Net::rules`].
    RuleId,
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

impl Rule {
    /// The places whose count the rule changes, and by how much.
    pub(crate) fn effect(&self) -> impl Iterator<Item = (Place, i64)> + '_ {
        let only_given = self.give.places().filter(|&place| self.take.get(place) == 0);
        let change = |place| i64::from(self.give.get(place)) - i64::from(self.take.get(place));
        let changes = self.take.places().chain(only_given).map(move |place| (place, change(place)));
        changes.filter(|&(_, change)| change != 0)
    }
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

    /// The fullest start that has `sizes` in the open places, or ω if none are given.
    pub(crate) fn start(&self, sizes: Option<&[u64]>) -> Option<Marking> {
        let mut start = self.initial_most.clone();
        for (place, &size) in self.open_places().zip(sizes.unwrap_or_default()) {
            start.set(place, Count::try_from(size).ok().filter(|&size| size != OMEGA)?);
        }
        Some(start)
    }

    /// One use of `rule` as a run shows it, without its line. Rules that differ in what they do
    /// differ in this.
    pub(crate) fn step(&self, rule: &Rule) -> Step {
        let name = |place: Place| self.places[place.index()].as_str();
        let (process, from, to, op) = match self.kind {
            NetKind::Threads => {
                let [before, after] = [rule.from, rule.to].map(|c| &self.controls[c.index()]);
                let mut op = match before == after {
                    true => format!("shared = {before}"),
                    false => format!("shared {before} -> {after}"),
                };
                let mut to = rule.give.clone();
                if to.entries().iter().map(|entry| entry.1).sum::<Count>() > 1 {
                    let mut child = std::mem::replace(&mut to, rule.take.clone());
                    rule.take.places().for_each(|parent| child.remove(parent, 1));
                    op = format!("{op}, spawn {}", self.sum(&child));
                }
                ("thread", self.sum(&rule.take), self.sum(&to), op)
            }
            NetKind::Spec => {
                let guard = |&(place, count): &_| format!("{} >= {count}", name(place));
                let mut guards: Vec<_> = rule.take.entries().iter().map(guard).collect();
                guards.sort();
                guards.extend(guards.is_empty().then(|| "true".into()));
                let update = |(place, change)| format!("{0}' = {0}{change:+}", name(place));
                let mut updates: Vec<_> = rule.effect().map(update).collect();
                updates.sort();
                let op = format!("{} -> {}", guards.join(", "), updates.join(", "));
                ("rule", self.sum(&rule.take), self.sum(&rule.give), op.trim_end().into())
            }
        };
        Step { process: process.into(), count: 1, from, to, op, ..Step::default() }
    }

    /// A finite marking as `a + 2 b`, in the order of the names and not of their declaration.
    pub(crate) fn sum(&self, marking: &Marking) -> String {
        let named = |&(place, count): &(Place, Count)| (&self.places[place.index()], count);
        let mut terms: Vec<_> = marking.entries().iter().map(named).collect();
        terms.sort();
        let term = |(name, count): (&String, Count)| match count {
            1 => name.clone(),
            _ => format!("{count} {name}"),
        };
        terms.into_iter().map(term).collect::<Vec<_>>().join(" + ")
    }
}
