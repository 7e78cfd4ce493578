//! Either answer carries its own proof, so the tests check that and need no second solver.

use num_traits::Signed;

use super::*;
use crate::budget::Meter;

fn random_columns(random: &mut fastrand::Rng, rows: usize, largest: i64) -> Vec<Column> {
    let count = random.usize(0..14);
    let mut column = || {
        let length = random.usize(0..5);
        let entry = |_| (Constraint::new(random.usize(..rows)), random.i64(-largest..=largest));
        (0..length).map(entry).collect()
    };
    (0..count).map(|_| column()).collect()
}

fn image(rows: usize, columns: &[Column], x: &[BigInt]) -> Vec<BigInt> {
    assert!(x.iter().all(|count| !count.is_negative()));
    let mut sums = vec![BigInt::ZERO; rows];
    for (column, count) in columns.iter().zip(x) {
        column.iter().for_each(|&(row, entry)| sums[row.index()] += count * entry);
    }
    sums
}

fn weigh(weights: &[BigInt], column: &[(Constraint, i64)]) -> BigInt {
    column.iter().map(|&(row, entry)| &weights[row.index()] * entry).sum()
}

#[test]
fn every_answer_proves_itself_even_after_a_stop() {
    let meter = Meter::unlimited();
    let mut answers = [0, 0];
    for seed in 0..1500 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let (rows, largest) = (random.usize(1..8), [1, 3, 1 << 40][seed as usize % 3]);
        let columns = random_columns(random, rows, largest);
        let relation = |_| if random.u8(..4) == 0 { Relation::Exactly } else { Relation::AtLeast };
        let relations: Vec<_> = (0..rows).map(relation).collect();
        let mut simplex = Simplex::new(relations.clone(), &columns, &meter).unwrap();
        for _ in 0..4 {
            let bounds: Column = Constraint::range(rows).map(|r| (r, random.i64(-3..3))).collect();
            meter.capped(random.u64(..60), || simplex.solve(&bounds, &meter)).unwrap();
            match simplex.solve(&bounds, &meter).unwrap() {
                Feasibility::Feasible => {
                    answers[0] += 1;
                    let (x, denominator) = simplex.solution(&meter).unwrap();
                    assert!(denominator.is_positive());
                    for (row, sum) in image(rows, &columns, &x).into_iter().enumerate() {
                        let bound = &denominator * bounds[row].1;
                        let is_loose = relations[row] == Relation::AtLeast;
                        assert!(sum == bound || (is_loose && sum > bound), "seed {seed}");
                    }
                }
                Feasibility::Infeasible(proof) => {
                    answers[1] += 1;
                    let mut y = vec![BigInt::ZERO; rows];
                    for (row, weight) in proof {
                        assert!(
                            weight.is_positive() || relations[row.index()] == Relation::Exactly
                        );
                        y[row.index()] = weight;
                    }
                    assert!(weigh(&y, &bounds).is_positive(), "seed {seed}");
                    assert!(columns.iter().all(|c| !weigh(&y, c).is_positive()), "seed {seed}");
                }
            }
        }
    }
    assert!(answers.iter().all(|&count| count > 1000), "{answers:?}");
}

#[test]
fn a_solution_may_outgrow_a_machine_word() {
    let (rows, meter) = (100, Meter::unlimited());
    let doubling = |row| vec![(Constraint::new(row), 1), (Constraint::new(row + 1), -2)];
    let mut columns: Vec<Column> = (0..rows).map(doubling).collect();
    columns.push(vec![(Constraint::new(rows), 1)]);
    let mut simplex = Simplex::new(vec![Relation::AtLeast; rows + 1], &columns, &meter).unwrap();
    assert_eq!(simplex.solve(&[(Constraint(0), 1)], &meter), Ok(Feasibility::Feasible));
    assert_eq!(simplex.solution(&meter).unwrap().0[rows], BigInt::from(1) << rows);
}
