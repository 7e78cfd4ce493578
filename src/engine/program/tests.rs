//! Each reduction against the search without it, and merging against the exact search.

use super::question::Question;
use super::role::Reductions;
use super::safety;
use crate::budget::Meter;
use crate::engine::search::merged::Merged;
use crate::engine::system::System;
use crate::model::Source;
use crate::model::program::Program;

#[path = "../../../tests/common/models.rs"]
#[expect(dead_code, reason = "these searches take only the plain models")]
mod models;

fn plain_programs() -> Vec<(Source, Program)> {
    let paths = models::plain_models().into_iter();
    let read = |path: std::path::PathBuf| {
        let source =
            Source::new(path.display().to_string(), std::fs::read_to_string(path).unwrap());
        let program = crate::syntax::throng::read(&source, &[], &Meter::unlimited()).unwrap().model;
        (source, program)
    };
    paths.filter(|path| path.extension() == Some("throng".as_ref())).map(read).collect()
}

#[test]
fn no_reduction_changes_a_verdict_and_each_saves_states() {
    let meter = Meter::unlimited();
    let none =
        Reductions { clear_dead_locals: false, merge_local_steps: false, hold_onlookers: false };
    let variants = [
        none,
        Reductions { clear_dead_locals: true, ..none },
        Reductions { merge_local_steps: true, ..none },
        Reductions { hold_onlookers: true, ..none },
        Reductions::ALL,
    ];
    let mut nodes = [0; 5];
    for (source, program) in plain_programs() {
        for (property, size) in
            program.properties.iter().flat_map(|property| [(property, 1), (property, 2)])
        {
            let question = Question::new(&program, &source, property, None);
            let fails = std::array::from_fn::<_, 5, _>(|variant| {
                let mut query = question.query_with(variants[variant], &meter).unwrap();
                let sizes = vec![size; query.product.start().pools.len()];
                let finding = query.exactly(&[sizes], &meter).unwrap();
                nodes[variant] += finding.stats["nodes"].as_u64().unwrap();
                finding.outcome.into_run().is_some()
            });
            assert_eq!(fails, [fails[0]; 5], "{} in {} with {size}", property.name, source.name);
        }
    }
    assert!(nodes[1..].iter().all(|&reduced| reduced < nodes[0]), "{nodes:?}");
}

#[test]
fn merging_proves_only_what_holds() {
    let meter = Meter::unlimited();
    let mut proved = 0;
    for (source, program) in plain_programs() {
        for property in &program.properties {
            let question = Question::new(&program, &source, property, None);
            let Some(goal) = question.safety_goal() else { continue };
            let mut query = question.query(false, &meter).unwrap();
            let mut merged = Merged::new(&query.product, &meter).unwrap();
            if safety::first(&mut query.product, &mut merged, goal, &meter).unwrap().is_none() {
                let sizes = vec![3; query.product.start().pools.len()];
                let outcome = query.exactly(&[sizes], &meter).unwrap().outcome;
                assert!(outcome.into_run().is_none(), "{} in {}", property.name, source.name);
                proved += 1;
            }
        }
    }
    assert!(proved >= 10);
}
