//! The paper's lemmas on Shrink, on random witnesses.

use super::*;
use crate::engine::lcs::random::system;

/// A random walk of the leader, with first writes at random positions.
fn leader_valid(leader: &Leader, values: usize, rng: &mut fastrand::Rng) -> Valid {
    let mut valid = Valid { witness: Witness::at(State(0)), first_writes: Vec::new() };
    for _ in 0..rng.usize(2..12) {
        let Valid { witness, first_writes } = &mut valid;
        let value = Value::new(rng.usize(..values));
        if rng.bool() && !first_writes.contains(&value) {
            first_writes.push(value);
            witness.positions.push(witness.word.len());
        }
        let moves = leader.moves[witness.target.index()].iter();
        if let Some(step) =
            rng.choice(moves.filter(|step| step.is_possible(first_writes)).collect::<Vec<_>>())
        {
            witness.word.push((step.from, step.op.written()));
            witness.target = step.to;
        }
    }
    valid
}

/// The same language, with the factors dropped that a neighbouring star absorbs.
fn normalised(factors: Vec<Factor>) -> Vec<Factor> {
    let absorbs = |star: &Factor, other: &Factor| match (star, other) {
        (Factor::Star(gamma), Factor::Star(smaller)) => smaller.iter().all(|v| gamma.contains(v)),
        (Factor::Star(gamma), Factor::Held(value)) => gamma.contains(value),
        (Factor::Held(_), _) => false,
    };
    let mut kept: Vec<Factor> = Vec::new();
    for factor in factors {
        while kept.pop_if(|last| absorbs(&factor, last)).is_some() {}
        if !kept.last().is_some_and(|last| absorbs(last, &factor)) {
            kept.push(factor);
        }
    }
    kept
}

#[test]
fn shrink_keeps_leader_validity_and_the_full_expression() {
    let meter = Meter::unlimited();
    let mut shrunk = 0;
    for seed in 0..2000 {
        let lcs = system(seed);
        let leader = Leader::new(&lcs, &meter).unwrap();
        let mut rng = fastrand::Rng::with_seed(seed);
        let Valid { mut witness, first_writes } = leader_valid(&leader, lcs.values.len(), &mut rng);
        assert!(leader.is_valid(&witness, &first_writes), "seed {seed}");
        let full = |witness: &Witness| {
            normalised(expression(&leader, witness, &first_writes, &meter).unwrap())
        };
        while let Some(shorter) = witness.shrink() {
            assert!(shorter.word.len() < witness.word.len(), "seed {seed}");
            assert!(leader.is_valid(&shorter, &first_writes), "seed {seed}");
            assert_eq!(full(&shorter), full(&witness), "seed {seed}");
            witness = shorter;
            shrunk += 1;
        }
        assert!(witness.word.len() < lcs.leader.states.len(), "seed {seed}");
    }
    assert!(shrunk > 1000, "hardly any witness had a loop");
}

#[test]
fn a_read_before_its_first_write_is_not_leader_valid() {
    let meter = Meter::unlimited();
    let text = "memory a\nleader q0\nq0 -> q1 ?b\ncontributor p0\np0 -> p1 !b";
    let lcs = crate::syntax::lcs::read(&crate::model::Source::new("", text), &meter).unwrap().model;
    let leader = Leader::new(&lcs, &meter).unwrap();
    let witness = |position| Witness {
        word: vec![(State(0), None)],
        target: State(1),
        positions: vec![position],
    };
    assert!(leader.is_valid(&witness(0), &[Value(1)]));
    assert!(!leader.is_valid(&witness(1), &[Value(1)]));
}
