//! Convex polyhedra in exact integers, as they are needed to grow an invariant: by their constraints
//! to add points, and by their generators to take steps from them.

mod cone;
#[cfg(test)]
mod tests;

pub(crate) use cone::{Cone, Spread};
use cone::{Incidence, Ray};

use super::linear::{Form, Var};
use crate::budget::{Meter, Stop};

/// It starts empty, and grows. A variable that is not among its own is 0.
#[derive(Clone, Debug)]
pub(crate) struct Polyhedron {
    /// Ascending.
    vars: Vec<Var>,
    /// Its lines are equations, and its rays inequalities.
    constraints: Cone,
}

impl Default for Polyhedron {
    fn default() -> Self {
        Polyhedron {
            vars: Vec::new(),
            constraints: Cone { lines: vec![Form::constant(1)], ..Cone::default() },
        }
    }
}

impl Polyhedron {
    pub(crate) fn vars(&self) -> &[Var] {
        &self.vars
    }

    pub(crate) fn equations(&self) -> &[Form] {
        &self.constraints.lines
    }

    /// Apart from those that are bounds; see [`Polyhedron::generators`].
    pub(crate) fn inequalities(&self) -> impl Iterator<Item = &Form> {
        self.constraints.rays.iter().filter(|ray| !ray.is_bound).map(|ray| &ray.vector)
    }

    /// At most `most` of its inequalities, none with a coefficient beyond `largest`.
    /// The others come and go as a hull grows, and are what makes it blow up.
    pub(crate) fn simplest(&self, largest: i64, most: usize) -> Result<Vec<Form>, Stop> {
        let mut basis = Vec::new();
        if self.inequalities().next().is_some() {
            self.equations()
                .iter()
                .try_for_each(|equation| add_equation(&mut basis, equation.clone()))?;
        }
        let size = |form: &Form| form.terms().iter().map(|term| term.1.abs()).max().unwrap_or(0);
        let mut forms = Vec::new();
        for form in self.inequalities() {
            let reduced = basis.iter().try_fold(form.clone(), eliminated)?;
            forms.push(if size(&reduced) < size(form) { reduced } else { form.clone() });
        }
        forms.retain(|form| size(form) <= largest);
        forms.sort_by_key(|form| (size(form), form.constant.abs(), form.terms().len()));
        forms.truncate(most);
        Ok(forms)
    }

    pub(crate) fn dimension(&self) -> usize {
        self.vars.len().saturating_sub(self.constraints.lines.len())
    }

    /// Those of `generators` that it does not hold, given that they meet its bounds.
    pub(crate) fn lacking<'g>(
        &self,
        generators: &'g [Form],
        spread: &mut Spread,
        meter: &Meter,
    ) -> Result<Vec<&'g Form>, Stop> {
        let is_beyond =
            |generator: &Form| generator.vars().any(|var| self.vars.binary_search(&var).is_err());
        let mut is_lacking: Vec<_> = generators.iter().map(is_beyond).collect();
        let equations = self.equations().iter().map(|equation| (equation, true));
        for (constraint, is_equation) in
            equations.chain(self.inequalities().map(|form| (form, false)))
        {
            for (is_lacking, product) in
                is_lacking.iter_mut().zip(spread.products(constraint, generators.iter(), meter)?)
            {
                *is_lacking |= product < 0 || (product > 0 && is_equation);
            }
        }
        Ok(generators.iter().zip(is_lacking).filter(|entry| entry.1).map(|entry| entry.0).collect())
    }

    /// Adds a point or a ray. With `is_line` it adds the negation too; if all are added so, only
    /// equations are left, and this is their affine hull.
    pub(crate) fn add(
        &mut self,
        generator: &Form,
        is_line: bool,
        spread: &mut Spread,
        meter: &Meter,
    ) -> Result<(), Stop> {
        for var in generator.vars() {
            if let Err(at) = self.vars.binary_search(&var) {
                self.vars.insert(at, var);
                self.constraints.lines.push(Form::var(var, 0));
                // A bound may have a term in the new variable, which its ray lacks.
                self.constraints.rays.iter_mut().for_each(|ray| ray.is_bound = false);
            }
        }
        if let Some(grown) = self.constraints.cut(generator, is_line, spread, meter)? {
            self.constraints = grown;
        }
        Ok(())
    }

    /// The generators of its equations, of the inequalities that it `keeps`, and of the *bounds*:
    /// the given ones, and that each variable is at least 0 unless it is `free`.
    /// It also gives that polyhedron, with no needless constraint.
    pub(crate) fn generators(
        &self,
        (bounds, free): (&[Form], &[Var]),
        keeps: &[Form],
        spread: &mut Spread,
        meter: &Meter,
    ) -> Result<(Cone, Polyhedron), Stop> {
        let (free, natural): (Vec<Var>, Vec<Var>) =
            self.vars.iter().partition(|var| free.contains(var));
        let units =
            [Form::constant(1)].into_iter().chain(natural.iter().map(|&var| Form::var(var, 0)));
        let mut cuts: Vec<_> = units.map(|unit| (unit, true)).collect();
        let unit = |(index, (vector, _)): (usize, &(Form, bool))| {
            let mut incidence = Incidence::default();
            (0..cuts.len()).filter(|&other| other != index).for_each(|other| incidence.set(other));
            Ray { vector: vector.clone(), incidence, is_bound: false }
        };
        meter.tick(4 * cuts.len() + cuts.len().pow(2) / 16)?;
        let (lines, rays) = (
            free.iter().map(|&var| Form::var(var, 0)).collect(),
            cuts.iter().enumerate().map(unit).collect(),
        );
        let mut cone = Cone { lines, rays, cuts: cuts.len(), rank: cuts.len() };
        let own = |form: &Form| form.restricted(|var| self.vars.binary_search(&var).is_ok());
        let equations = self.equations().iter().map(|form| (form.clone(), true, false));
        let bounds = bounds.iter().map(|form| (own(form), false, true));
        for (form, is_equation, is_bound) in
            equations.chain(bounds).chain(keeps.iter().map(|form| (form.clone(), false, false)))
        {
            if let Some(smaller) = cone.cut(&form, is_equation, spread, meter)? {
                cone = smaller;
                cuts.extend((cone.cuts > cuts.len()).then_some((form, is_bound)));
            }
        }
        let constraints = dual(&mut cone, cuts, self.equations(), meter)?;
        // A variable that has turned out to be 0 keeps its equation.
        let mut polyhedron = Polyhedron { vars: self.vars.clone(), constraints };
        cone.rank = (polyhedron.dimension() + 1).saturating_sub(cone.lines.len());
        polyhedron.constraints.rank = cone.rank;
        Ok((cone, polyhedron))
    }
}

/// The needed ones among the `cuts` that made `cone`, each with whether it is a bound. The
/// incidences of `cone` then count just those.
fn dual(
    cone: &mut Cone,
    cuts: Vec<(Form, bool)>,
    equations: &[Form],
    meter: &Meter,
) -> Result<Cone, Stop> {
    meter.tick(cuts.len() * (cone.rays.len() + cuts.len()) / 6)?;
    let mut rays: Vec<_> = cuts
        .into_iter()
        .map(|(vector, is_bound)| Ray { vector, incidence: Incidence::default(), is_bound })
        .collect();
    for (index, generator) in cone.rays.iter().enumerate() {
        generator.incidence.ones().for_each(|cut| rays[cut].incidence.set(index));
    }
    let mut lines = Vec::new();
    let flat = rays.extract_if(.., |ray| ray.incidence.count() == cone.rays.len());
    for equation in equations.iter().cloned().chain(flat.map(|ray| ray.vector)) {
        meter.tick(2 + lines.len())?;
        add_equation(&mut lines, equation)?;
    }
    let is_needless = |index: usize| {
        rays.iter().enumerate().any(|(other, ray)| {
            let own = &rays[index].incidence;
            other != index
                && own.is_within(&ray.incidence)
                && (other < index || !ray.incidence.is_within(own))
        })
    };
    let rays: Vec<_> = (0..rays.len())
        .filter(|&index| !is_needless(index))
        .map(|index| rays[index].clone())
        .collect();
    cone.rays.iter_mut().for_each(|generator| generator.incidence = Incidence::default());
    for (index, ray) in rays.iter().enumerate() {
        ray.incidence.ones().for_each(|generator| cone.rays[generator].incidence.set(index));
    }
    cone.cuts = rays.len();
    Ok(Cone { lines, rays, cuts: cone.rays.len(), rank: 0 })
}

/// Keeps `basis` in reduced echelon form, each equation solved for its first variable.
fn add_equation(basis: &mut Vec<Form>, mut equation: Form) -> Result<(), Stop> {
    for other in basis.iter() {
        equation = eliminated(equation, other)?;
    }
    if let Some(&(_, factor)) = equation.terms().first() {
        let equation = if factor < 0 { equation.negated() } else { equation };
        for other in basis.iter_mut() {
            *other = eliminated(std::mem::take(other), &equation)?;
        }
        basis.push(equation);
    }
    Ok(())
}

/// `form` without the first variable of `equation`, whose coefficient there is positive.
fn eliminated(form: Form, equation: &Form) -> Result<Form, Stop> {
    let (var, factor) = equation.terms()[0];
    match form.coefficient(var) {
        0 => Ok(form),
        own => form.blend(factor, equation, -own),
    }
}
