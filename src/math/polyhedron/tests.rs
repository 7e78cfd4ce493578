//! Polyhedra and the tableau against each other, and against the points of a small box.

use super::{Polyhedron, Spread};
use crate::budget::Meter;
use crate::math::linear::{Form, Var};
use crate::math::tableau::Tableau;

const VARS: usize = 4;
const SIDE: i64 = 3;

fn random_form(random: &mut fastrand::Rng, low: i64, constant: i64) -> Form {
    Form::sum(Var::range(VARS).map(|var| (var, random.i64(low..=SIDE).into())), constant.into())
        .unwrap()
}

fn value(form: &Form, point: &Form) -> i64 {
    form.constant * point.constant
        + form.terms().iter().map(|&(var, factor)| factor * point.coefficient(var)).sum::<i64>()
}

/// The integer points with each variable from 0 to `SIDE`, in lexicographic order.
fn points() -> impl Iterator<Item = Form> {
    let digit =
        |number: i64, var: Var| number / (SIDE + 1).pow(VARS as u32 - 1 - var.0) % (SIDE + 1);
    let point = move |number| {
        Form::sum(Var::range(VARS).map(|var| (var, digit(number, var).into())), 1).unwrap()
    };
    (0..(SIDE + 1).pow(VARS as u32)).map(point)
}

/// Whether `point` is a sum of multiples of `generators`.
fn is_generated(generators: &[Form], point: &Form, meter: &Meter) -> bool {
    let mut weights = Tableau::new(Var::range(generators.len()), |_| false);
    let coordinate = |form: &Form, at: usize| {
        if at == VARS { form.constant } else { form.coefficient(Var::new(at)) }
    };
    (0..=VARS).all(|at| {
        let terms = Var::range(generators.len())
            .zip(generators)
            .map(|(weight, form)| (weight, coordinate(form, at).into()));
        weights
            .add_equation(&Form::sum(terms, (-coordinate(point, at)).into()).unwrap(), meter)
            .unwrap()
    })
}

#[test]
fn a_hull_holds_just_what_its_generators_make_and_a_cut_just_what_meets_it() {
    let (meter, spread) = (&Meter::unlimited(), &mut Spread::default());
    let mut inside = 0;
    for seed in 0..60 {
        let (mut random, mut hull, mut generators) =
            (fastrand::Rng::with_seed(seed), Polyhedron::default(), Vec::new());
        for index in 0..random.usize(1..12) {
            let is_point = index == 0 || random.u8(..4) > 0;
            generators.push(random_form(&mut random, 0, is_point.into()));
            hull.add(&generators[index], false, spread, meter).unwrap();
            if random.bool() {
                let keeps = Vec::from_iter(hull.constraints.rays().cloned());
                hull = hull.generators((&[], &[]), &keeps, spread, meter).unwrap().1;
            }
        }
        let (keeps, cut) =
            (Vec::from_iter(hull.inequalities().cloned()), random_form(&mut random, -SIDE, 1));
        let (cone, _) = hull.generators((&[], &[]), &keeps, spread, meter).unwrap();
        let part = cone
            .cut(&cut, false, spread, meter)
            .unwrap()
            .unwrap_or(cone)
            .images(&[], spread, meter)
            .unwrap();
        for point in points() {
            let is_inside = is_generated(&generators, &point, meter);
            assert_eq!(
                hull.lacking(std::slice::from_ref(&point), spread, meter).unwrap().is_empty(),
                is_inside,
                "seed {seed}"
            );
            assert_eq!(
                is_generated(&part, &point, meter),
                is_inside && value(&cut, &point) >= 0,
                "seed {seed}"
            );
            inside += usize::from(is_inside);
        }
    }
    assert!(inside > 500, "{inside}");
}

#[test]
fn the_tableau_finds_every_integer_point_and_avoids_what_it_should() {
    let (meter, mut found) = (&Meter::unlimited(), 0);
    let axes = Vec::from_iter(Var::range(VARS).map(|var| Form::var(var, 0)));
    for seed in 0..150 {
        let mut random = fastrand::Rng::with_seed(seed);
        let forms = [(); 7].map(|()| {
            let constant = random.i64(-4..4);
            random_form(&mut random, -SIDE, constant)
        });
        let (constraints, guards) = (&forms[..3], [&forms[3..5], &forms[5..]]);
        let mut tableau = Tableau::new(Var::range(VARS), |var| var.0 == 0);
        let sides = Vec::from_iter(Var::range(VARS).map(|var| Form::var(var, -SIDE).negated()));
        tableau.add_all(constraints.iter().chain(&sides).chain(&axes[..1]), meter).unwrap();
        let meets = |forms: &[Form], point: &Form| forms.iter().all(|form| value(form, point) >= 0);
        let expected = Vec::from_iter(points().filter(|point| meets(constraints, point)));
        let next = |last: Option<&[i64]>| tableau.next_point(&axes, last, meter).unwrap();
        let listed = Vec::from_iter(std::iter::successors(next(None), |last| next(Some(last))));
        let coordinates =
            |point: &Form| Vec::from_iter(Var::range(VARS).map(|var| point.coefficient(var)));
        assert_eq!(listed, Vec::from_iter(expected.iter().map(coordinates)), "seed {seed}");
        let escapes = expected.iter().any(|point| guards.iter().all(|guard| !meets(guard, point)));
        assert!(!escapes || tableau.avoiding(&guards, meter).unwrap().is_some(), "seed {seed}");
        assert!(tableau.avoiding(&[constraints], meter).unwrap().is_none(), "seed {seed}");
        found += listed.len();
    }
    assert!(found > 2000, "{found}");
}
