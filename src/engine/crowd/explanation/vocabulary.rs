//! Quantities that mean the same in every hub state, and how to say them in the model's words.
//!
//! They extend the variables of the counter system. A place counts its named members too.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;

use crate::budget::Stop;
use crate::math::linear::{Form, Var};
use crate::model::counters::HubId;
use crate::model::program::machine::Local;
use crate::model::program::unfolding::Unfolding;
use crate::model::program::{CellKind, LabelId, Point, PointId, ProcessId, Program, WaitSetId};
use crate::model::{Source, Span};

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Quantity {
    /// A size, a parameter or a counter, by its name.
    Number(String),
    Count(Local),
    /// The value of a shared cell, or whether a reference names anybody.
    Cell(usize),
    /// Whether a shared cell has this value of its enum.
    Is(usize, i64),
    /// Whether the contributor that a shared reference names is in this state.
    Referent(usize, Local),
}

pub(super) struct Vocabulary<'a> {
    pub program: &'a Program,
    source: &'a Source,
    pub quantities: IndexSet<Quantity>,
    /// How many of those are variables of the system.
    variables: usize,
    /// What each hub state adds to the quantities.
    hubs: BTreeMap<HubId, Form>,
    /// For each process, the locals that are live wherever it is known to be.
    live: Vec<Vec<usize>>,
    /// The counts and referents that are not always 0. Descriptions need not tell the others apart.
    pub used: BTreeSet<Var>,
}

impl<'a> Vocabulary<'a> {
    /// `occupied` gives hub states, each with places that may be occupied there.
    pub(super) fn new<'p>(
        unfolding: &Unfolding<'a>,
        source: &'a Source,
        occupied: impl Iterator<Item = (HubId, &'p [Var])>,
    ) -> Result<Self, Stop> {
        let program = unfolding.program;
        let sizes = program.kinds().map(|kind| format!("count({})", program.process(kind).name));
        let parameters = program.parameters.iter().map(|parameter| parameter.name.clone());
        let counters = program.counters().into_iter().map(|at| program.hub_cell_name(at));
        let numbers = sizes.chain(parameters).chain(counters).map(Quantity::Number);
        let mut quantities: IndexSet<_> =
            numbers.chain(unfolding.places().cloned().map(Quantity::Count)).collect();
        let (variables, mut hubs, mut used) = (quantities.len(), BTreeMap::new(), BTreeSet::new());
        for (hub, places) in occupied {
            let state = unfolding.hub_state(hub);
            let mut parts =
                Vec::from_iter(state.named.iter().map(|local| (Quantity::Count(local.clone()), 1)));
            for (index, (cell, &value)) in program.shared.iter().zip(&state.shared).enumerate() {
                match cell.kind {
                    CellKind::Growing => {}
                    CellKind::Enum(_) => parts.push((Quantity::Is(index, value), 1)),
                    CellKind::Ref(_) if value > 0 => {
                        let local = state.named[value as usize - 1].clone();
                        parts.extend([
                            (Quantity::Cell(index), 1),
                            (Quantity::Referent(index, local), 1),
                        ]);
                    }
                    _ => parts.push((Quantity::Cell(index), value)),
                }
            }
            let terms = parts.into_iter().map(|(quantity, value)| {
                (Var::new(quantities.insert_full(quantity).0), value.into())
            });
            let offset = Form::sum(terms, 0)?;
            used.extend(offset.vars().chain(places.iter().copied()));
            hubs.insert(hub, offset);
        }
        let mut live = Vec::from_iter(
            program.processes.iter().map(|process| Vec::from_iter(0..process.locals.len())),
        );
        for local in used.iter().filter_map(|var| quantities[var.index()].local()) {
            live[local.process.index()].retain(|&cell| !unfolding.reduction.is_dead(local, cell));
        }
        used.retain(|var| quantities[var.index()].local().is_some());
        Ok(Vocabulary { program, source, quantities, variables, hubs, live, used })
    }

    /// What a form in the quantities says of the system's variables at `hub`.
    pub(super) fn lower(&self, form: &Form, hub: HubId) -> Result<Form, Stop> {
        let own = form.restricted(|var| var.index() < self.variables);
        Form::combination([(1, &own), (1, &Form::constant(form.product(&self.hubs[&hub])?))], 0)
    }

    /// The inverse of [`Vocabulary::lower`].
    pub(super) fn lift(&self, form: &Form, hub: HubId) -> Result<Form, Stop> {
        Form::combination([(1, form), (-1, &Form::constant(form.product(&self.hubs[&hub])?))], 0)
    }

    /// The quantities at a point of the system, whose constant is its denominator.
    pub(super) fn lift_point(&self, point: &Form, hub: HubId) -> Result<Form, Stop> {
        Form::combination([(1, point), (point.constant, &self.hubs[&hub])], 0)
    }

    /// The counts in use whose local state `fits`.
    pub(super) fn counts(&self, fits: impl Fn(&Local) -> bool) -> Vec<Var> {
        let is_fit = |var: &Var| matches!(&self.quantities[var.index()], Quantity::Count(local) if fits(local));
        self.used.iter().copied().filter(is_fit).collect()
    }

    /// The counts of those who share a label with `local`, or the value of a live local.
    pub(super) fn likenesses(&self, local: &Local) -> Vec<Vec<Var>> {
        let like = |shares: &dyn Fn(&Local) -> bool| {
            self.counts(|other| other.process == local.process && shares(other))
        };
        let labels = local.point(self.program).labels.iter();
        let labels =
            labels.map(|label| like(&|other| other.point(self.program).labels.contains(label)));
        let cells = self.live[local.process.index()].iter();
        labels
            .chain(cells.map(|&cell| like(&|other| other.values[cell] == local.values[cell])))
            .collect()
    }

    pub(super) fn sleepers(&self, set: WaitSetId) -> Vec<Var> {
        self.counts(|local| local.point(self.program).sleep.is_some_and(|sleep| sleep.set == set))
    }

    /// `form ≥ 0` or `form = 0`, with the negative terms on the other side.
    pub(super) fn constraint(&self, form: &Form, is_equation: bool) -> String {
        let [more, less] =
            [1, -1].map(|sign| form.restricted(|var| form.coefficient(var).signum() == sign));
        let (mut more, mut less) = (self.terms(&more), self.terms(&less.negated()));
        let (mut relation, mut constant) = (if is_equation { "==" } else { ">=" }, -form.constant);
        if more.is_empty()
            || (is_equation && !less.is_empty() && more.concat().len() > less.concat().len())
        {
            (more, less, constant) = (less, more, -constant);
            relation = if is_equation || (less.is_empty() && constant == 0) { "==" } else { "<=" };
        } else if !is_equation && constant == 1 {
            (relation, constant) = (">", 0);
        }
        if let ([only], true, ">", 0) = (&more[..], less.is_empty(), relation, constant)
            && let Some(condition) = only.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'))
        {
            return condition.into();
        }
        let right = match (less.join(" + "), constant) {
            (terms, _) if terms.is_empty() => constant.to_string(),
            (terms, 0) => terms,
            (terms, ..0) => format!("{terms} - {}", constant.unsigned_abs()),
            (terms, _) => format!("{terms} + {constant}"),
        };
        format!("{} {relation} {right}", more.join(" + "))
    }

    /// The terms of `form`, with the counts that have one coefficient together.
    pub(super) fn terms(&self, form: &Form) -> Vec<String> {
        let mut groups = BTreeMap::<_, BTreeSet<Var>>::new();
        let mut terms = Vec::new();
        for &(var, factor) in form.terms() {
            let cell = |index: usize| &self.program.shared[index];
            let text = match &self.quantities[var.index()] {
                Quantity::Number(name) => name.clone(),
                Quantity::Cell(index) if cell(*index).kind == CellKind::Int => {
                    cell(*index).name.clone()
                }
                Quantity::Cell(index) if cell(*index).kind == CellKind::Bool => {
                    format!("[{}]", cell(*index).name)
                }
                Quantity::Cell(index) => format!("[{} != none]", cell(*index).name),
                Quantity::Is(index, value) => format!(
                    "[{} == {}]",
                    cell(*index).name,
                    self.program.datum(cell(*index), *value)
                ),
                quantity @ (Quantity::Count(local) | Quantity::Referent(_, local)) => {
                    let group =
                        groups.entry((factor, local.process, quantity.reference())).or_default();
                    group.extend(self.used.contains(&var).then_some(var));
                    continue;
                }
            };
            terms.push((factor, text));
        }
        for ((factor, process, reference), set) in groups {
            terms.extend(self.set(process, reference, set).into_iter().map(|text| (factor, text)));
        }
        terms
            .into_iter()
            .map(|(factor, text)| if factor == 1 { text } else { format!("{factor} * {text}") })
            .collect()
    }

    /// Terms that add up to the quantities in `set`, which are about one process and one reference or none.
    fn set(&self, id: ProcessId, reference: Option<usize>, mut set: BTreeSet<Var>) -> Vec<String> {
        let (program, process) = (self.program, self.program.process(id));
        let peers = self.used.iter().map(|&var| (var, &self.quantities[var.index()]));
        let peers = peers.filter(|(_, quantity)| quantity.reference() == reference);
        let peers = Vec::from_iter(peers.filter_map(|(var, quantity)| {
            Some((var, quantity.local().filter(|local| local.process == id)?))
        }));
        let those = |fits: &dyn Fn(&Local) -> bool| {
            BTreeSet::from_iter(peers.iter().filter(|peer| fits(peer.1)).map(|peer| peer.0))
        };
        let single = reference
            .map(|cell| &program.shared[cell].name)
            .or(process.is_leader.then_some(&process.name));
        let counted = |rest: String| match single {
            Some(name) => format!("[{name}{rest}]"),
            None => format!("count({}{rest})", process.name),
        };
        let mut phrases =
            Vec::from_iter(single.is_none().then(|| (those(&|_| true), counted(String::new()))));
        for (label, name) in LabelId::range(process.labels.len()).zip(&process.labels) {
            phrases.push((
                those(&|local| process.is_at(local.point, label)),
                counted(format!("@{name}")),
            ));
        }
        for (index, name) in program.wait_sets.iter().enumerate().filter(|_| reference.is_none()) {
            phrases.push((
                self.sleepers(WaitSetId::new(index)).into_iter().collect(),
                format!("count({name})"),
            ));
        }
        for &cell in
            self.live[id.index()].iter().filter(|&&cell| !process.locals[cell].is_in_procedure)
        {
            for value in BTreeSet::from_iter(peers.iter().map(|peer| peer.1.values[cell])) {
                for is_equal in [true, false] {
                    let test =
                        |owner: &str| self.test(&format!("{owner}."), (id, cell), value, is_equal);
                    let text = single.map_or_else(
                        || format!("count(p in {}: {})", process.name, test("p")),
                        |name| format!("[{}]", test(name)),
                    );
                    phrases.push((those(&|local| (local.values[cell] == value) == is_equal), text));
                }
            }
        }
        let awake = those(&|local| local.point(program).sleep.is_none());
        phrases.extend((awake.len() < peers.len()).then(|| (awake, counted(" awake".into()))));
        phrases.sort_by_key(|(vars, _)| std::cmp::Reverse(vars.len()));
        let mut terms = Vec::new();
        for (vars, text) in phrases.into_iter().filter(|(vars, _)| !vars.is_empty()) {
            if vars.is_subset(&set) {
                set.retain(|var| !vars.contains(var));
                terms.push(text);
            }
        }
        let mut spots = Vec::new();
        for point in BTreeSet::from_iter(
            peers.iter().filter(|peer| set.contains(&peer.0)).map(|peer| peer.1.point),
        ) {
            let (inside, outside): (Vec<_>, Vec<_>) = peers
                .iter()
                .filter(|peer| peer.1.point == point)
                .partition(|peer| set.contains(&peer.0));
            let locals = |peers: Vec<&(Var, &'_ Local)>| {
                Vec::from_iter(peers.into_iter().map(|peer| peer.1.clone()))
            };
            let qualifier = self.qualifier(id, &locals(inside), &locals(outside));
            let with =
                if qualifier.is_empty() { String::new() } else { format!(" (with {qualifier})") };
            match self.spot(id, point) {
                _ if peers.iter().all(|peer| peer.1.point == point) => {
                    terms.push(counted(format!(" with {qualifier}")))
                }
                Some((line, spot)) => spots.push((line, spot + &with)),
                None => terms.push(counted(format!("@end{with}"))),
            }
        }
        spots.sort();
        let spots = Vec::from_iter(spots.into_iter().map(|(_, spot)| spot));
        terms.extend((!spots.is_empty()).then(|| counted(format!(" {}", lines(spots, "or")))));
        terms
    }

    fn test(
        &self,
        owner: &str,
        (process, cell): (ProcessId, usize),
        value: i64,
        is_equal: bool,
    ) -> String {
        let cell = &self.program.process(process).locals[cell];
        let name = format!("{owner}{}", cell.name.rsplit('.').next().unwrap_or_default());
        match cell.kind {
            CellKind::Bool if (value == 1) == is_equal => name,
            CellKind::Bool => format!("not {name}"),
            CellKind::Ref(_) => {
                format!("{name} {} none", if (value == 0) == is_equal { "==" } else { "!=" })
            }
            _ => format!(
                "{name} {} {}",
                if is_equal { "==" } else { "!=" },
                self.program.datum(cell, value)
            ),
        }
    }

    /// What tells the states `inside` from those `outside`, all at one point.
    fn qualifier(&self, id: ProcessId, inside: &[Local], outside: &[Local]) -> String {
        let (mut left, mut cases) = (inside.to_vec(), Vec::new());
        while let Some(local) = left.last().filter(|_| !outside.is_empty()).cloned() {
            let mut cells = Vec::from_iter(0..local.values.len());
            let agrees = |other: &Local, cells: &[usize]| {
                cells.iter().all(|&cell| other.values[cell] == local.values[cell])
            };
            for cell in (0..local.values.len()).rev() {
                let fewer = Vec::from_iter(cells.iter().copied().filter(|&other| other != cell));
                cells =
                    if outside.iter().any(|other| agrees(other, &fewer)) { cells } else { fewer };
            }
            left.retain(|other| !agrees(other, &cells));
            cases.push(
                Vec::from_iter(
                    cells.iter().map(|&cell| self.test("", (id, cell), local.values[cell], true)),
                )
                .join(" and "),
            );
        }
        cases.join(" or ")
    }

    /// The line of a point, also with whatever else tells it from others on that line; `None` for `end`.
    pub(super) fn spot(&self, id: ProcessId, at: PointId) -> Option<(u32, String)> {
        let (process, source) = (self.program.process(id), self.source);
        let point = process.point(at);
        let step =
            point.sleep.map_or(point, |sleep| process.point(sleep.woken)).transitions.first()?;
        let is_woken = |at: &Point| {
            process.points.iter().any(|other| {
                other.sleep.is_some_and(|sleep| std::ptr::eq(process.point(sleep.woken), at))
            })
        };
        let awake = process.points.iter().filter(|other| other.sleep.is_none() && !is_woken(other));
        let firsts = Vec::from_iter(awake.filter_map(|other| other.transitions.first()));
        let place = |span: Span, is_ambiguous: bool| match is_ambiguous {
            true => format!("{}:{}", source.line(span), source.column(span)),
            false => source.line(span).to_string(),
        };
        let shares_line =
            |span: Span, other: Span| other != span && source.line(other) == source.line(span);
        let state = if point.sleep.is_some() {
            " (asleep)"
        } else if is_woken(point) {
            " (woken)"
        } else {
            ""
        };
        let mut text = place(
            step.span,
            state.is_empty() && firsts.iter().any(|other| shares_line(step.span, other.span)),
        );
        let twins = Vec::from_iter(
            firsts.iter().filter(|other| other.span == step.span && other.calls != step.calls),
        );
        if !twins.is_empty() {
            let is_ambiguous = |call| {
                twins.iter().flat_map(|twin| &twin.calls).any(|&other| shares_line(call, other))
            };
            let calls = Vec::from_iter(
                step.calls.iter().rev().map(|&call| place(call, is_ambiguous(call))),
            );
            text += &format!(" (from {})", calls.join(" from "));
        }
        Some((source.line(step.span), text + state))
    }
}

/// As in `on lines 3, 5 or 8`.
pub(super) fn lines(mut spots: Vec<String>, joint: &str) -> String {
    spots.dedup();
    match spots.pop() {
        Some(last) if spots.is_empty() => format!("on line {last}"),
        last => format!("on lines {} {joint} {}", spots.join(", "), last.unwrap_or_default()),
    }
}

impl Quantity {
    pub(super) fn local(&self) -> Option<&Local> {
        if let Quantity::Count(local) | Quantity::Referent(_, local) = self {
            Some(local)
        } else {
            None
        }
    }

    fn reference(&self) -> Option<usize> {
        if let Quantity::Referent(cell, _) = self { Some(*cell) } else { None }
    }
}
