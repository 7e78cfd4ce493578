//! Random nets with transfers, resets and upper bounds, against a plain search of their own.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use fastrand::Rng;
use serde_json::{Value, json};
use throng::{Budget, Engine, Model, Results, Standing, Verdict};

use crate::agreement::confirmed;
use crate::{check, options, parse};

const PLACES: usize = 5;
/// The plain search puts up to this many in place 0, which is open.
const LARGEST: i64 = 5;

type State = (usize, [i64; PLACES]);
type Step = Box<dyn Fn(State) -> Vec<State>>;

struct Case {
    model: Model,
    text: String,
    start: State,
    steps: Vec<Step>,
    is_target: Box<dyn Fn(State) -> bool>,
}

/// Some bounds as text, and whether counts meet them.
fn bounds(random: &mut Rng, from: usize, upper: bool) -> (String, impl Fn(State) -> bool + use<>) {
    let bound = |_| {
        let (place, least) =
            (random.usize(from..PLACES).min(random.usize(from..PLACES)), random.i64(1..3));
        match random.u8(..if upper { 4 } else { 1 }) {
            2 => (format!("x{place} = {}", least - 1), place, least - 1..least),
            3 => (format!("x{place} <= {least}"), place, 0..least + 1),
            _ => (format!("x{place} >= {least}"), place, least..i64::MAX),
        }
    };
    let all: Vec<_> = (0..if upper || from > 0 { 2 } else { 1 }).map(bound).collect();
    let text = Vec::from_iter(all.iter().map(|bound| bound.0.clone())).join(", ");
    (text, move |state: State| all.iter().all(|(_, place, range)| range.contains(&state.1[*place])))
}

fn spec(random: &mut Rng, upper: bool) -> Case {
    let (mut text, mut steps) = (String::from("vars x0 x1 x2 x3 x4\nrules\n"), Vec::<Step>::new());
    for _ in 0..random.usize(5..11) {
        let (guard, is_enabled) = bounds(random, 0, upper);
        let mut rows: [(Vec<usize>, i64); PLACES] = std::array::from_fn(|place| (vec![place], 0));
        rows[random.usize(..PLACES)].1 -= 1;
        rows[random.usize(1..PLACES)].1 += 1;
        for _ in 0..random.u8(..3) {
            let (source, target) = (random.usize(..PLACES), random.usize(1..PLACES));
            let kind = random.u8(..8);
            if kind != 0 {
                rows[source].0.retain(|&place| place != source);
            }
            rows[target].0.extend((kind < 6).then_some(source));
        }
        let equation = |(place, (sources, constant)): (usize, &(Vec<usize>, i64))| {
            let sum: String = sources.iter().map(|source| format!("+x{source}")).collect();
            format!("x{place}' = {constant}{sum}")
        };
        let equations = Vec::from_iter(rows.iter().enumerate().map(equation));
        writeln!(text, "{guard} -> {};", equations.join(", ")).unwrap();
        steps.push(Box::new(move |state| {
            let after =
                rows.each_ref().map(|row| row.0.iter().map(|&p| state.1[p]).sum::<i64>() + row.1);
            Vec::from_iter(
                (is_enabled(state) && after.iter().all(|&n| n >= 0)).then_some((0, after)),
            )
        }));
    }
    let (target, is_target) = bounds(random, 2, upper);
    write!(text, "init x0 >= 0, x1 = 1, x2 = 0, x3 = 0, x4 = 0\ntarget {target}").unwrap();
    let (model, start) = (parse("random.spec", &text), (0, [0, 1, 0, 0, 0]));
    Case { model, text, start, steps, is_target: Box::new(is_target) }
}

/// Where the threads can end if each takes one of `routes` from its state, or stays for want of one.
fn spread(counts: [i64; PLACES], routes: &[(usize, usize)]) -> BTreeSet<[i64; PLACES]> {
    let mut ends = BTreeSet::from([[0; PLACES]]);
    for place in (0..PLACES).flat_map(|place| (0..counts[place]).map(move |_| place)) {
        let mut targets = Vec::from_iter(routes.iter().filter(|r| r.0 == place).map(|r| r.1));
        targets.extend(targets.is_empty().then_some(place));
        ends =
            ends.iter().flat_map(|&end| targets.iter().map(move |&to| added(end, to, 1))).collect();
    }
    ends
}

fn added(mut counts: [i64; PLACES], place: usize, by: i64) -> [i64; PLACES] {
    counts[place] += by;
    counts
}

fn threads(random: &mut Rng) -> Case {
    let mut text = format!("3 {PLACES}\n");
    let mut rules = BTreeMap::<_, Vec<_>>::new();
    let route = |random: &mut Rng| {
        (random.usize(..PLACES).min(random.usize(..PLACES)), random.usize(..PLACES))
    };
    for _ in 0..random.usize(7..16) {
        let (from, to, (source, target)) = (random.usize(..3), random.usize(..3), route(random));
        if random.u8(..4) == 0 {
            writeln!(text, "{from} {source} ~> {to} {target}").unwrap();
            rules.entry((from, to, None)).or_default().push((source, target));
            continue;
        }
        let routes = Vec::from_iter((0..random.u8(..4)).map(|_| route(random)));
        let passive: String = routes.iter().map(|(a, b)| format!(" {a} ~> {b}")).collect();
        writeln!(text, "{from} {source} -> {to} {target}{passive}").unwrap();
        rules.insert((from, to, Some((source, target))), routes);
    }
    let step = |((from, to, mover), routes): ((usize, usize, Option<_>), Vec<_>)| -> Step {
        let ((source, target), own) = (mover.unwrap_or((0, 0)), i64::from(mover.is_some()));
        Box::new(move |(shared, counts)| {
            if shared != from || counts[source] < own {
                return Vec::new();
            }
            let ends = spread(added(counts, source, -own), &routes).into_iter();
            ends.map(|end| (to, added(end, target, own))).collect()
        })
    };
    let (shared, [a, b]) = (random.usize(..3), [(); 2].map(|()| random.usize(1..PLACES)));
    write!(text, "{shared}|{a},{b}").unwrap();
    Case {
        model: parse("random.tts", &text),
        text,
        start: (0, [0; PLACES]),
        steps: rules.into_iter().map(step).collect(),
        is_target: Box::new(move |s| s.0 == shared && s.1[a] > 0 && added(s.1, a, -1)[b] > 0),
    }
}

impl Case {
    /// Whether a target is among the first few hundred states from this start.
    fn reaches(&self, size: i64) -> bool {
        let mut states = vec![(self.start.0, added(self.start.1, 0, size))];
        let mut seen = BTreeSet::from([states[0]]);
        for next in 0..300 {
            let Some(&state) = states.get(next) else { break };
            let after = self.steps.iter().flat_map(|step| step(state));
            states.extend(after.filter(|s| s.1.iter().all(|&n| n < 1000) && seen.insert(*s)));
        }
        states.into_iter().any(&self.is_target)
    }
}

fn agree_on(is_exact: bool, generate: impl Fn(&mut Rng) -> Case) {
    let (mut all, mut holding, mut failing) = (0, 0, 0);
    for seed in crate::common::seeds(300) {
        let case = generate(&mut Rng::with_seed(seed));
        let context = format!("seed {seed}\n{}", case.text);
        let fewest = (0..=LARGEST).find(|&size| case.reaches(size));
        all += 1;
        let is_sure =
            is_exact || check(&case.model, Engine::Backward).properties[0].reason.is_none();
        let engine = match fewest {
            _ if is_sure => Engine::Backward,
            Some(_) => Engine::Auto,
            None => continue,
        };
        let engine = if is_exact && seed % 2 == 0 { Engine::Auto } else { engine };
        let result = confirmed(&case.model, &options(engine), &context);
        let Some(run) = result.run else {
            assert_eq!(fewest, None, "{context}");
            holding += 1;
            continue;
        };
        failing += 1;
        let size = run.contributors[0] as i64;
        assert!(!run.smallest || fewest.is_none_or(|fewest| size <= fewest), "{context}");
        assert!(size > LARGEST || run.steps.len() > 3 || case.reaches(size), "{context}");
    }
    assert!(100 * holding.min(failing) >= 20 * all, "of {all}, {holding} hold and {failing} fail");
    assert!(100 * (holding + failing) >= 75 * all, "of {all}, {holding} hold and {failing} fail");
}

#[test]
fn on_threads_with_transfers() {
    agree_on(true, threads);
}

#[test]
fn on_nets_with_transfers_and_resets() {
    agree_on(true, |random| spec(random, false));
}

#[test]
fn on_nets_with_upper_bounds() {
    agree_on(false, |random| spec(random, true));
}

fn standing(model: &Model, results: &Value) -> Standing {
    model.verify(&Results::from_json(results.to_string()).unwrap(), &Budget::new())[0].standing
}

#[test]
fn a_proof_that_overlooks_a_transfer_is_wrong() {
    let rules = ["x >= 1 -> x' = x-1, y' = y+1;", "y >= 2 -> z' = z+1;"];
    let model = |more: &str| {
        let rules = rules.concat();
        parse(
            "a.spec",
            &format!("vars x y z w rules {rules} {more} init x=1, y=0, z=0, w=1 target z>=1"),
        )
    };
    for engine in [Engine::Forward, Engine::Backward] {
        let results = json!(check(&model(""), engine));
        assert_eq!(standing(&model(""), &results), Standing::Confirmed);
        for transfer in ["true -> y' = y+w, w' = 0;", "true -> z' = z+w;"] {
            assert_eq!(standing(&model(transfer), &results), Standing::Wrong, "{transfer}");
        }
    }
}

#[test]
fn regions_prove_nothing_that_plain_search_refutes() {
    let mut proved = 0;
    for seed in crate::common::seeds(60) {
        let case = spec(&mut Rng::with_seed(seed), true);
        let mut options = options(Engine::Regions);
        options.budget = Budget::new().with_timeout(std::time::Duration::from_millis(60));
        let results = case.model.check(&options).unwrap();
        if results.properties[0].verdict == Verdict::Holds {
            assert!(!(0..=LARGEST).any(|size| case.reaches(size)), "seed {seed}\n{}", case.text);
            assert_eq!(standing(&case.model, &json!(results)), Standing::Confirmed, "seed {seed}");
            proved += 1;
        }
    }
    assert!(proved >= 8, "only {proved} were proved");
}

#[test]
fn a_proof_by_regions_fits_its_own_net_alone() {
    let text = |leaves: &str| {
        format!(
            "vars idle reading count writing rules
             idle >= 1, writing = 0 -> idle' = idle-1, reading' = reading+1, count' = count+1;
             reading >= 1 -> reading' = reading-1, idle' = idle+1, count' = count-{leaves};
             count = 0 -> idle' = idle-1, writing' = writing+1;
             init idle >= 1, reading = 0, count = 0, writing = 0 target reading >= 1, writing >= 1"
        )
    };
    let model = parse("a.spec", &text("1"));
    let results = json!(check(&model, Engine::Regions));
    assert_eq!(standing(&model, &results), Standing::Confirmed);
    assert_eq!(standing(&parse("a.spec", &text("2")), &results), Standing::Wrong);
}

#[test]
fn a_run_must_account_for_each_thread_and_keep_to_upper_bounds() {
    let model = parse("a.tts", "2 4\n0 0 -> 1 1 0 ~> 2 0 ~> 3\n1|2,3");
    let mut results = json!(check(&model, Engine::Auto));
    assert_eq!(standing(&model, &results), Standing::Confirmed);
    results["properties"][0]["run"]["contributors"]["0"] = json!(2);
    assert_eq!(standing(&model, &results), Standing::Wrong);

    for (guard, target) in [("x = 1", "y >= 1"), ("x >= 1", "y >= 1, x = 1")] {
        let text =
            format!("vars x y rules {guard} -> y' = y+1; init x >= 0, y = 0 target {target}");
        let model = parse("a.spec", &text);
        let mut results = json!(check(&model, Engine::Auto));
        assert_eq!(results["properties"][0]["verdict"], json!(Verdict::Fails));
        results["properties"][0]["run"]["contributors"]["x"] = json!(2);
        assert_eq!(standing(&model, &results), Standing::Wrong);
    }
}
