//! Interfaces and the cycle problem, against their definitions.

use std::collections::BTreeSet;

use fastrand::Rng;
use throng::{Budget, CheckOptions, Engine, ErrorKind, Interface, LoadOptions, Model};

use crate::common::seeds;
use crate::oracle;
use crate::system::{Op, Sizes, System};

const SIZES: Sizes = Sizes { leader: 4, contributor: 4, values: 3 };

fn number(name: &str) -> u8 {
    name[1..].parse().unwrap()
}

#[test]
fn the_engines_list_the_maximal_interfaces() {
    for seed in seeds(200) {
        let [_, bordering] = System::pair(seed, SIZES);
        for system in [bordering, System::plain(&mut Rng::with_seed(seed), SIZES)] {
            let (model, text) = (system.model(), system.text());
            let listed = model.interfaces(Engine::Saturation, &Budget::new()).unwrap();
            for engine in [Engine::Subset, Engine::Witness] {
                assert_eq!(
                    model.interfaces(engine, &Budget::new()).unwrap(),
                    listed,
                    "{engine}\n{text}"
                );
            }
            let plain = |it: &Interface| {
                (
                    number(&it.leader),
                    number(&it.value),
                    it.states.iter().map(|s| number(s)).collect(),
                )
            };
            let listed: BTreeSet<_> = listed.iter().map(plain).collect();
            // More contributors reach no less, and some number reaches all.
            assert!(
                [8, 20].iter().any(|&size| oracle::maximal_interfaces(&system, size) == listed),
                "{listed:?}\n{text}"
            );
        }
    }
}

#[test]
fn the_cycle_check_agrees_with_a_search_for_saturated_cycles() {
    let (mut cases, mut cycles, mut only_standing) = (0, 0, 0);
    for seed in seeds(1500) {
        let mut rng = Rng::with_seed(seed);
        let system = System::plain(&mut rng, SIZES);
        let named = system.contributor.iter().flat_map(|step| [step.0, step.2]);
        let states: BTreeSet<_> = named.filter(|_| rng.u8(..3) == 0).collect();
        let (leader, op, _) = system.leader[0];
        let value = if let Op::Read(value) | Op::Write(value) = op { value } else { 0 };
        let named = Interface::new(
            states.iter().map(|state| format!("p{state}")),
            format!("q{leader}"),
            format!("v{value}"),
        );
        let (model, interface) = (system.model(), (leader, value, states));
        let [standing, moving] = [false, true].map(|moving| {
            let exists = model.cycle(&named, moving, &Budget::new()).unwrap().exists;
            let found = (1..=if exists { 8 } else { 2 })
                .any(|each| oracle::has_cycle(&system, &interface, each, moving));
            assert_eq!(exists, found, "{named:?}, moving: {moving}\n{}", system.text());
            exists
        });
        cases += 1;
        cycles += usize::from(standing);
        only_standing += usize::from(standing && !moving);
    }
    assert!(
        (cases / 10..cases * 9 / 10).contains(&cycles) && 20 * only_standing >= cases,
        "{cycles} and {only_standing} of {cases}"
    );
}

fn parse(text: &str) -> Model {
    Model::parse("test.lcs", text, &LoadOptions::default()).unwrap()
}

#[test]
fn a_stable_set_is_no_cycle_unless_it_holds_the_value() {
    let model = parse("memory a\nleader q0\ncontributor p0\np0 -> p0 !d");
    let on =
        |value| model.cycle(&Interface::new(["p0"], "q0", value), false, &Budget::new()).unwrap();
    assert_eq!((on("a").exists, on("d").exists), (false, true));
    assert_eq!(
        (on("a").rounds, on("a").stable),
        (vec![vec!["a".to_string()]], vec!["d".to_string()])
    );
}

#[test]
fn an_unknown_name_in_an_interface_is_an_error() {
    let model = parse("memory idle\nleader wait\ncontributor fresh");
    for (interface, message) in [
        (Interface::new(["fersh"], "wait", "idle"), "did you mean `fresh`?"),
        (Interface::new(["fresh"], "fresh", "idle"), "no leader state `fresh`"),
        (Interface::new(["fresh"], "wait", "busy"), "no value `busy`"),
    ] {
        let error = model.cycle(&interface, false, &Budget::new()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Invalid);
        assert!(error.to_string().contains(message), "{error}");
    }
}

#[test]
fn the_witness_engine_shows_its_witness() {
    let model = parse(
        "memory idle\nleader q0\nq0 -> q1 !go\nq1 -> q2 ?done\ncontributor p0\np0 -> p1 ?go\np1 -> p2 !done\ncheck safe: never q2",
    );
    let mut options = CheckOptions::default();
    (options.engine, options.stats) = (Engine::Witness, true);
    let results = model.check(&options).unwrap();
    let stat = |name| results.properties[0].stats().find(|stat| stat.0 == name).unwrap().1;
    assert_eq!(stat("witness"), "w = (q0, go)(q1, ⊥), q = q2, σ = [2]");
    assert_eq!(stat("first writes"), r#"["done"]"#);
    assert_eq!([stat("L"), stat("D"), stat("C")], ["3", "3", "3"]);
}
