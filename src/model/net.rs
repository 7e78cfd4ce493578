//! Petri nets with a control state, transfers and upper bounds: what `.tts` and `.spec` files describe.

use std::collections::BTreeMap;

use super::transfer::{Ceiling, Extension, Route};
use super::{Count, Datum, Marking, OMEGA, Place, Span, Step, typed_index};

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
    pub extension: Option<Box<Extension>>,
    pub span: Span,
}

impl Rule {
    /// A rule that stands in no file.
    pub(crate) fn plain(from: Control, to: Control, take: Marking, give: Marking) -> Rule {
        Rule { from, to, take, give, extension: None, span: Span::default() }
    }

    /// The places whose count the rule changes, and by how much, apart from its transfers.
    pub(crate) fn effect(&self) -> impl Iterator<Item = (Place, i64)> + '_ {
        let others = self.give.places().chain(self.debt().iter().map(|entry| entry.0));
        let places = self.take.places().chain(others.filter(|&place| self.take.get(place) == 0));
        let change = |place| self.added(place) - i64::from(self.take.get(place));
        places.map(move |place| (place, change(place))).filter(|&(_, change)| change != 0)
    }

    /// What the rule adds to `place` after its transfers.
    fn added(&self, place: Place) -> i64 {
        let owed = self.debt().binary_search_by_key(&place, |entry| entry.0);
        i64::from(self.give.get(place)) - owed.map_or(0, |at| i64::from(self.debt()[at].1))
    }

    /// For a rule that leaves no choice: each place that may change, with the multiples of the old
    /// counts and the constant that make up its new count.
    pub(crate) fn equations(&self) -> BTreeMap<Place, (Vec<(Place, Count)>, i128)> {
        let mut rows: BTreeMap<_, _> =
            self.transfers().iter().map(|transfer| (transfer.source, (Vec::new(), 0))).collect();
        for place in self.effect().map(|entry| entry.0).chain(self.destinations()) {
            rows.entry(place).or_insert_with(|| (vec![(place, 1)], 0));
        }
        for transfer in self.transfers() {
            for &(place, factor) in transfer.options[0].entries() {
                rows.entry(place).or_default().0.push((transfer.source, factor));
            }
        }
        for (&place, (terms, constant)) in &mut rows {
            let taken = terms.iter().map(|t| i128::from(t.1) * i128::from(self.take.get(t.0)));
            *constant = i128::from(self.added(place)) - taken.sum::<i128>();
        }
        rows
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
    /// Only in a net with upper bounds do the two differ elsewhere.
    pub initial_least: Marking,
    pub initial_most: Marking,
    /// The property fails if any one of these can be covered.
    pub targets: Vec<(Control, Marking)>,
    /// The upper bounds of each target; empty if none has any.
    pub ceilings: Vec<Ceiling>,
}

impl Net {
    /// An empty net for a model that is written out as one. Its states and places are named by
    /// number, and followed by the state `start`, in which it starts, and by `count0`, `count1`, ...
    pub(crate) fn numbered(controls: usize, places: usize, counters: usize) -> Net {
        let numbers = |count: usize| (0..count).map(|number| number.to_string());
        let counters = (0..counters).map(|counter| format!("count{counter}"));
        Net {
            kind: NetKind::Spec,
            controls: numbers(controls).chain(["start".into()]).collect(),
            places: numbers(places).chain(counters).collect(),
            rules: Vec::new(),
            initial_control: Control::new(controls),
            initial_least: Marking::default(),
            initial_most: Marking::default(),
            targets: Vec::new(),
            ceilings: Vec::new(),
        }
    }

    /// The name of a net's one property.
    pub(crate) const PROPERTY: &str = "target";

    /// The places that may start with any number.
    pub(crate) fn open_places(&self) -> impl Iterator<Item = Place> + '_ {
        self.initial_most.places().filter(|&place| self.initial_most.get(place) == OMEGA)
    }

    /// The places that start anywhere within a finite range.
    pub(crate) fn ranged_places(&self) -> impl Iterator<Item = Place> + '_ {
        let most = self.initial_most.entries().iter();
        most.filter(|&&(place, most)| most != OMEGA && most != self.initial_least.get(place))
            .map(|entry| entry.0)
    }

    /// Whether more members can always do what fewer can.
    pub(crate) fn is_monotone(&self) -> bool {
        self.ceilings.is_empty() && self.rules.iter().all(|rule| rule.ceiling().is_empty())
    }

    /// Whether it has neither transfers nor upper bounds.
    pub(crate) fn is_plain(&self) -> bool {
        self.ceilings.is_empty() && self.rules.iter().all(|rule| rule.extension.is_none())
    }

    pub(crate) fn ceiling(&self, target: usize) -> &[(Place, Count)] {
        self.ceilings.get(target).map_or(&[], Vec::as_slice)
    }

    /// The first target that a state meets.
    pub(crate) fn target_at(
        &self,
        control: Control,
        count: impl Fn(Place) -> u128,
    ) -> Option<usize> {
        self.targets.iter().enumerate().position(|(index, (end, least))| {
            *end == control
                && least.entries().iter().all(|&(place, least)| count(place) >= least.into())
                && self.ceiling(index).iter().all(|&(place, most)| count(place) <= most.into())
        })
    }

    /// A route as a `.tts` file writes it.
    pub(crate) fn route_name(&self, rule: &Rule, route: Route) -> String {
        let (source, option) = rule.route(route);
        format!("{} ~> {}", self.places[source.index()], self.sum(option))
    }

    /// How the transfers of `rule` change these counts, if `step` gives each member that has a
    /// choice one route. Entries for one place add up.
    pub(crate) fn transferred(
        &self,
        rule: &Rule,
        step: &Step,
        count: impl Fn(Place) -> u128,
    ) -> Option<Vec<(Place, i128)>> {
        let mut changes = Vec::new();
        for (index, transfer) in rule.transfers().iter().enumerate() {
            let all = count(transfer.source).checked_sub(rule.take.get(transfer.source).into())?;
            let all = i128::try_from(all).ok()?;
            let mut routed = 0;
            for (option, heirs) in transfer.options.iter().enumerate() {
                let name = || self.route_name(rule, Route { transfer: index, option });
                let members = match (transfer.options.len() > 1).then(|| step.changes.get(&name()))
                {
                    None => all,
                    Some(None) => 0,
                    Some(Some(&Datum::Int(members @ 0..))) => members.into(),
                    Some(Some(_)) => return None,
                };
                routed += members;
                for &(place, each) in heirs.entries() {
                    changes.push((place, members.checked_mul(each.into())?));
                }
            }
            changes.push((transfer.source, -Some(all).filter(|&all| all == routed)?));
        }
        Some(changes)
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
                let mut routes = Vec::new();
                for (transfer, options) in rule.transfers().iter().map(|t| &t.options).enumerate() {
                    let name = |option| self.route_name(rule, Route { transfer, option });
                    routes.extend((0..options.len()).map(name));
                }
                routes.sort();
                op.extend(routes.iter().flat_map(|route| [", ", route]));
                ("thread", self.sum(&rule.take), self.sum(&to), op)
            }
            NetKind::Spec => {
                let guard = |&(place, count): &_| format!("{} >= {count}", name(place));
                let lower = rule.take.entries().iter().filter(|&e| !rule.ceiling().contains(e));
                let mut guards: Vec<_> = lower.map(guard).collect();
                guards.extend(rule.ceiling().iter().map(|&(place, most)| {
                    let relation = if rule.take.get(place) == most { "=" } else { "<=" };
                    format!("{} {relation} {most}", name(place))
                }));
                guards.sort();
                guards.extend(guards.is_empty().then(|| "true".into()));
                let update = |(place, (terms, constant)): (_, (Vec<_>, i128))| {
                    let sum = self.sum(&terms.into_iter().collect()).replace(" + ", "+");
                    match (sum.replace(' ', "*"), constant) {
                        (sum, _) if sum.is_empty() => format!("{}' = {constant}", name(place)),
                        (sum, 0) => format!("{}' = {sum}", name(place)),
                        (sum, _) => format!("{}' = {sum}{constant:+}", name(place)),
                    }
                };
                let mut updates: Vec<_> = rule.equations().into_iter().map(update).collect();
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
