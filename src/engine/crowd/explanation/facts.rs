//! Finds a few simple facts that hold in every region of a proof, and between them rule out what
//! would break the property.
//!
//! It takes a bad state that the facts so far allow, and looks for the plainest fact that is false
//! of it: with no premise if possible, then with one that is true of that state, and so on.

use rustc_hash::FxHashMap;

use super::vocabulary::{Quantity, Vocabulary};
use crate::budget::{Meter, Stop};
use crate::evidence::regions::Node;
use crate::math::linear::{Form, Var};
use crate::math::polyhedron::{Polyhedron, Spread};
use crate::math::tableau::Tableau;
use crate::model::counters::{Guard, HubId};
use crate::model::program::{CellKind, WaitSetId};

const MOST_PREMISES: usize = 3;
const MOST_TRIES: usize = 200;

/// In the quantities of a [`Vocabulary`], like all forms here.
#[derive(Clone)]
struct Premise {
    guard: Guard,
    text: String,
}

pub(super) struct Fact {
    /// What it denies.
    denied: Vec<Guard>,
    pub text: String,
}

/// States at a hub state that must be ruled out: those in which none of `steps` is possible.
pub(super) struct Threat {
    pub hub: HubId,
    pub states: Tableau,
    pub steps: Vec<Guard>,
}

pub(super) struct Finder<'a> {
    pub words: &'a Vocabulary<'a>,
    pub regions: &'a [Node<'a>],
    /// The equations that hold under each guard.
    pub equations: FxHashMap<Guard, Vec<Form>>,
    pub meter: &'a Meter<'a>,
}

/// The states of the regions that meet some premises.
type Scope<'a> = Vec<(&'a Node<'a>, HubId, Tableau)>;

impl<'a> Finder<'a> {
    /// A state of `threat` that none of `facts` denies.
    pub(super) fn survivor<'f>(
        &self,
        threat: &Threat,
        facts: impl Iterator<Item = &'f Fact>,
    ) -> Result<Option<Form>, Stop> {
        let denied = facts.flat_map(|fact| &fact.denied).map(|guard| self.lower(guard, threat.hub));
        let denied: Vec<_> = denied.collect::<Result<_, _>>()?;
        let guards = Vec::from_iter(denied.iter().chain(&threat.steps).map(Vec::as_slice));
        let states = threat.states.avoiding(&guards, self.meter)?;
        states.map(|states| self.words.lift_point(&states.point()?, threat.hub)).transpose()
    }

    fn lower(&self, guard: &[Form], hub: HubId) -> Result<Guard, Stop> {
        self.meter.tick(8 * guard.len())?;
        guard.iter().map(|form| self.words.lower(form, hub)).collect()
    }

    fn scope(&self, guard: &[Form]) -> Result<Scope<'a>, Stop> {
        let mut scope = Vec::new();
        for (node, hub) in self.regions.iter().filter_map(|node| Some((node, node.id?))) {
            if let Some(states) = node.tableau.with(&self.lower(guard, hub)?, self.meter)?
                && node.admits(&states, self.meter)?
            {
                scope.push((node, hub, states));
            }
        }
        Ok(scope)
    }

    /// A point of `scope` at which `form` is negative.
    fn exception(
        &self,
        scope: &[(&Node, HubId, Tableau)],
        form: &Form,
    ) -> Result<Option<Form>, Stop> {
        for (node, hub, states) in scope {
            let broken = self.words.lower(form, *hub)?.complement();
            if states.allows(&broken, self.meter)?
                && let Some(states) = states.with([&broken], self.meter)?
                && let Some(witness) = node.witness(&states, self.meter)?
            {
                return self.words.lift_point(&witness.point()?, *hub).map(Some);
            }
        }
        Ok(None)
    }

    fn holds(&self, scope: &Scope, form: &Form) -> Result<bool, Stop> {
        Ok(self.exception(scope, form)?.is_none())
    }

    /// A fact that is false at `point`, which lies at `hub`.
    pub(super) fn against(&mut self, point: &Form, hub: HubId) -> Result<Option<Fact>, Stop> {
        let pool = self.premises(point, hub)?;
        let (mut sets, mut tries) = (vec![Vec::new()], 0);
        for _ in 0..=MOST_PREMISES {
            let mut found = Vec::new();
            for set in sets.iter().take(MOST_TRIES.saturating_sub(tries)) {
                let premises = Vec::from_iter(set.iter().map(|&index: &usize| &pool[index]));
                found.extend(self.under(&premises, point, hub)?);
            }
            if let Some(plainest) = found.into_iter().min_by_key(|fact| fact.text.len()) {
                return Ok(Some(plainest));
            }
            tries += sets.len();
            let longer = |set: &Vec<usize>| {
                Vec::from_iter(
                    (set.last().map_or(0, |last| last + 1)..pool.len())
                        .map(|next| [&set[..], &[next]].concat()),
                )
            };
            sets = sets.iter().take(MOST_TRIES).flat_map(longer).collect();
        }
        Ok(None)
    }

    /// Simple things that are true at `point`.
    fn premises(&self, point: &Form, hub: HubId) -> Result<Vec<Premise>, Stop> {
        let (words, program) = (self.words, self.words.program);
        let mut forms = Vec::from_iter(
            WaitSetId::range(program.wait_sets.len())
                .map(|set| Form::total(words.sleepers(set), -1)),
        );
        let mut pool = Vec::new();
        for (var, quantity) in Var::range(words.quantities.len()).zip(&words.quantities) {
            let value = point.coefficient(var) / point.constant;
            let (cell, shown) = match *quantity {
                Quantity::Cell(cell) => (&program.shared[cell], value),
                Quantity::Is(cell, shown) if value == 1 => (&program.shared[cell], shown),
                Quantity::Count(ref local) if value > 0 => {
                    forms.extend(
                        words
                            .likenesses(local)
                            .into_iter()
                            .chain([vec![var]])
                            .map(|places| Form::total(places, -1)),
                    );
                    continue;
                }
                _ => continue,
            };
            let text = match (cell.kind, value) {
                (CellKind::Bool, _) => {
                    format!("{}{}", if value == 1 { "" } else { "not " }, cell.name)
                }
                (CellKind::Ref(_), 1) => format!("{} != none", cell.name),
                _ => format!("{} == {}", cell.name, program.datum(cell, shown)),
            };
            pool.push(Premise {
                guard: vec![Form::var(var, -value), Form::var(var, -value).negated()],
                text,
            });
        }
        for form in self
            .constraints_at(hub)?
            .into_iter()
            .filter(|form| form.vars().all(|var| !words.used.contains(&var)))
        {
            forms.extend([form.complement(), form]);
        }
        forms.sort_unstable();
        forms.dedup();
        for form in forms.into_iter().filter(|form| !form.terms().is_empty()) {
            if form.product(point)? >= 0 {
                pool.push(Premise { text: words.constraint(&form, false), guard: vec![form] });
            }
        }
        Ok(pool)
    }

    /// What the proof itself says of some region of `hub`.
    fn constraints_at(&self, hub: HubId) -> Result<Vec<Form>, Stop> {
        let forms = self
            .regions
            .iter()
            .filter(|node| node.id == Some(hub))
            .flat_map(|node| node.constraints.iter());
        let mut forms: Vec<_> =
            forms.map(|form| self.words.lift(form, hub)).collect::<Result<_, _>>()?;
        forms.sort_unstable();
        forms.dedup();
        Ok(forms)
    }

    fn under(
        &mut self,
        premises: &[&Premise],
        point: &Form,
        hub: HubId,
    ) -> Result<Option<Fact>, Stop> {
        let guard =
            Guard::from_iter(premises.iter().flat_map(|premise| premise.guard.iter().cloned()));
        let (scope, condition) = (
            self.scope(&guard)?,
            Vec::from_iter(premises.iter().map(|premise| &premise.text[..])).join(" and "),
        );
        if scope.is_empty() {
            return Ok(Some(Fact { denied: vec![guard], text: format!("not ({condition})") }));
        }
        let mut conclusions =
            Vec::from_iter(self.equation(&guard, &scope, point)?.map(|form| (form, true)));
        for form in self.bounds(&scope, point)?.into_iter().chain(self.constraints_at(hub)?) {
            if form.product(point)? < 0 && self.holds(&scope, &form)? {
                conclusions.push((form, false));
            }
        }
        let fact = |(form, is_equation): (Form, bool)| {
            let sides = [Some(form.complement()), is_equation.then(|| form.negated().complement())];
            let denied =
                sides.into_iter().flatten().map(|side| [&guard[..], &[side]].concat()).collect();
            let conclusion = self.words.constraint(&form, is_equation);
            Fact {
                denied,
                text: if guard.is_empty() {
                    conclusion
                } else {
                    format!("{condition} implies {conclusion}")
                },
            }
        };
        Ok(conclusions.into_iter().map(fact).min_by_key(|fact| fact.text.len()))
    }

    /// That some places are empty, that some are not all empty, or that some hold one at most.
    fn bounds(&self, scope: &Scope, point: &Form) -> Result<Vec<Form>, Stop> {
        let (mut occupied, mut vacant, mut empty) = (Vec::new(), Vec::new(), Vec::new());
        for place in self.words.counts(|_| true) {
            match (self.holds(scope, &Form::var(place, 0).negated())?, point.coefficient(place)) {
                (true, _) => empty.push(place),
                (false, 0) => vacant.push(place),
                (false, _) => occupied.push(place),
            }
        }
        let sum = |places: &[Var], constant| Form::total(places.iter().copied(), constant);
        let mut bounds = vec![sum(&empty, 0).negated()];
        if self.holds(scope, &sum(&vacant, -1))? {
            let mut trap = vacant.clone();
            for place in &vacant {
                let smaller = Vec::from_iter(trap.iter().copied().filter(|other| other != place));
                trap = if self.holds(scope, &sum(&smaller, -1))? { smaller } else { trap };
            }
            bounds.extend([sum(&[&trap[..], &empty].concat(), -1), sum(&trap, -1)]);
            // It may be shorter to say that not all are in the other places.
            let program = self.words.program;
            let mut others = self.words.counts(|local| !program.process(local.process).is_leader);
            others.retain(|place| !trap.contains(place) && !empty.contains(place));
            let sizes = Form::total(Var::range(program.kinds().count()), -1);
            bounds.push(Form::combination([(1, &sizes), (-1, &sum(&others, 0))], 0)?);
        }
        for first in 0..occupied.len() {
            let mut single = Vec::new();
            for (index, &place) in occupied[first..].iter().chain(&vacant).enumerate() {
                if index == occupied.len() - first && sum(&single, -1).product(point)? <= 0 {
                    break;
                }
                single.push(place);
                if !self.holds(scope, &sum(&single, -1).negated())? {
                    single.pop();
                }
            }
            bounds.push(sum(&single, -1).negated());
        }
        Ok(bounds)
    }

    /// A short equation of `scope` that `point` breaks.
    fn equation(
        &mut self,
        guard: &Guard,
        scope: &Scope,
        point: &Form,
    ) -> Result<Option<Form>, Stop> {
        if !self.equations.contains_key(guard) {
            self.equations.insert(guard.clone(), self.affine_hull(scope)?);
        }
        let (basis, mut broken) = (&self.equations[guard], Vec::new());
        let cost = |form: &Form| {
            form.terms().iter().map(|term| term.1.unsigned_abs()).fold(0, u64::saturating_add)
        };
        for mut form in basis.iter().cloned() {
            if form.product(point)? == 0 {
                continue;
            }
            'shorter: loop {
                self.meter.tick(8 * basis.len() * form.terms().len())?;
                for (other, var) in
                    basis.iter().flat_map(|other| other.vars().map(move |var| (other, var)))
                {
                    let blend =
                        form.blend(other.coefficient(var), other, -form.coefficient(var))?;
                    if cost(&blend) < cost(&form) && blend.product(point)? != 0 {
                        form = blend;
                        continue 'shorter;
                    }
                }
                break;
            }
            broken.push(form);
        }
        Ok(broken.into_iter().min_by_key(|form| self.words.constraint(form, true).len()))
    }

    fn affine_hull(&self, scope: &Scope) -> Result<Vec<Form>, Stop> {
        let (mut hull, spread) = (Polyhedron::default(), &mut Spread::default());
        let numbers = Var::range(self.words.quantities.len())
            .filter(|var| matches!(self.words.quantities[var.index()], Quantity::Number(_)));
        let equations = |hull: &Polyhedron| {
            let zeros = numbers.clone().filter(|var| hull.vars().binary_search(var).is_err());
            Vec::from_iter(
                hull.equations().iter().cloned().chain(zeros.map(|var| Form::var(var, 0))),
            )
        };
        for region in scope.chunks(1) {
            hull.add(
                &self.words.lift_point(&region[0].2.point()?, region[0].1)?,
                true,
                spread,
                self.meter,
            )?;
            'grown: loop {
                let unseen = self
                    .words
                    .used
                    .iter()
                    .copied()
                    .filter(|var| hull.vars().binary_search(var).is_err());
                let sides = equations(&hull).into_iter().flat_map(|form| [form.negated(), form]);
                for form in sides.chain([Form::total(unseen, 0).negated()]) {
                    if let Some(point) = self.exception(region, &form)? {
                        hull.add(&point, true, spread, self.meter)?;
                        continue 'grown;
                    }
                }
                break;
            }
        }
        Ok(equations(&hull))
    }
}
