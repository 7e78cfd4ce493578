//! Random nets with their text, and a plain search that knows nothing of the library.

use std::collections::{HashSet, VecDeque};
use std::fmt::Write;

use fastrand::Rng;
use throng::{LoadOptions, Model};

/// A shared state, and a count for each place.
type State = (usize, Vec<u32>);

pub struct Case {
    name: &'static str,
    pub text: String,
    pub initial: Option<String>,
    /// What each rule needs, and what it leaves in place of that.
    rules: Vec<(State, State)>,
    least: State,
    /// The open places with their names.
    pub open: Vec<(usize, String)>,
    targets: Vec<State>,
}

fn counts(places: usize, members: &[usize]) -> Vec<u32> {
    (0..places).map(|place| members.iter().filter(|&&at| at == place).count() as u32).collect()
}

fn list(items: impl IntoIterator<Item = impl ToString>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(",")
}

fn covers(state: &State, other: &State) -> bool {
    state.0 == other.0 && state.1.iter().zip(&other.1).all(|(own, other)| own >= other)
}

impl Case {
    /// In one of three, most steps go through a shared state of their own.
    pub fn threads(random: &mut Rng) -> Case {
        let (shared, places) = (random.usize(1..5), random.usize(3..7));
        let (spawning, chained) = (random.bool(), random.u8(..3) == 0);
        let (mut lines, mut rules, mut fresh) = (String::new(), Vec::new(), shared);
        for _ in 0..random.usize(4..15) {
            let mut way = vec![random.usize(..shared)];
            for _ in 0..if chained { random.u8(..3) } else { 0 } {
                way.push(fresh);
                fresh += 1;
            }
            way.push(random.usize(..shared));
            for pair in way.windows(2) {
                // Low states are the likelier sources, so that most rules can fire.
                let source = random.usize(..places).min(random.usize(..places));
                let target = random.usize(..places);
                let spawns = spawning && random.u8(..5) == 0;
                let arrow = if spawns { "+>" } else { "->" };
                writeln!(lines, "{} {source} {arrow} {} {target}", pair[0], pair[1]).unwrap();
                let after = counts(places, &[target, source][..1 + usize::from(spawns)]);
                rules.push(((pair[0], counts(places, &[source])), (pair[1], after)));
            }
        }
        let mut targets = Vec::new();
        for _ in 0..random.u8(1..3) {
            let control = random.usize(..fresh).min(random.usize(..fresh));
            let members: Vec<_> = (0..random.u8(1..5)).map(|_| random.usize(1..places)).collect();
            writeln!(lines, "{control}|{}", list(&members)).unwrap();
            targets.push((control, counts(places, &members)));
        }
        let (mut control, mut single, mut open, mut initial) = (0, Vec::new(), vec![0], None);
        if random.bool() {
            control = random.usize(..shared);
            single = (0..random.u8(..4)).map(|_| random.usize(..3)).collect();
            open = (0..3).filter(|_| random.u8(..3) == 0).collect();
            initial = Some(format!("{control}|{}/{}", list(&single), list(&open)));
        }
        Case {
            name: "random.tts",
            text: format!("{fresh} {places}\n{lines}"),
            initial,
            rules,
            least: (control, counts(places, &single)),
            open: open.into_iter().map(|place| (place, place.to_string())).collect(),
            targets,
        }
    }

    pub fn spec(random: &mut Rng) -> Case {
        let places = random.usize(4..8);
        let some = |random: &mut Rng, size: usize, from: usize| {
            counts(places, &Vec::from_iter((0..size).map(|_| random.usize(from..places))))
        };
        let bounds = |counts: &[u32]| {
            let used = counts.iter().enumerate().filter(|(_, count)| **count > 0);
            list(used.map(|(place, count)| format!("x{place} >= {count}")))
        };
        let mut text = format!("vars {}\nrules\n", list((0..places).map(|p| format!("x{p}"))));
        let mut rules = Vec::new();
        for _ in 0..random.usize(3..11) {
            let taken = random.usize(1..4);
            let given = [taken, taken, taken - 1, taken + 1][random.usize(..4)];
            let (take, give) = (some(random, taken, 0), some(random, given, 0));
            let changed = (0..places).filter(|&place| take[place] != give[place]);
            let update = |p: usize| format!("x{p}' = x{p}{:+}", give[p] as i32 - take[p] as i32);
            writeln!(text, "{} -> {};", bounds(&take), list(changed.map(update))).unwrap();
            rules.push(((0, take), (0, give)));
        }
        let least = some(random, 3, 0);
        let open: Vec<_> = (0..2).filter(|_| random.u8(..3) > 0).collect();
        let start = |p| format!("x{p} {} {}", if open.contains(&p) { ">=" } else { "=" }, least[p]);
        write!(text, "init {}\ntarget\n", list((0..places).map(start))).unwrap();
        let targets: Vec<_> = (0..random.u8(1..3)).map(|_| (0, some(random, 3, 2))).collect();
        targets.iter().for_each(|target| writeln!(text, "{}", bounds(&target.1)).unwrap());
        let open = open.into_iter().map(|place| (place, format!("x{place}"))).collect();
        Case { name: "random.spec", text, initial: None, rules, least: (0, least), open, targets }
    }

    pub fn model(&self) -> Model {
        let mut options = LoadOptions::default();
        options.initial = self.initial.clone();
        Model::parse(self.name, &self.text, &options).unwrap_or_else(|error| panic!("{error}"))
    }

    /// Each way to fill the open places with `total` contributors.
    pub fn sizes(&self, total: u64) -> Vec<Vec<u64>> {
        let mut all = vec![Vec::new()];
        for &(place, _) in &self.open {
            let longer = |sizes: &Vec<u64>| {
                Vec::from_iter(
                    (self.least.1[place].into()..=total).map(|size| [&sizes[..], &[size]].concat()),
                )
            };
            all = all.iter().flat_map(longer).collect();
        }
        all.retain(|sizes| sizes.iter().sum::<u64>() == total);
        all
    }

    /// Whether a target is covered from this start; `None` if there are too many states to tell.
    pub fn is_covered(&self, sizes: &[u64]) -> Option<bool> {
        let mut start = self.least.clone();
        self.open.iter().zip(sizes).for_each(|((place, _), &size)| start.1[*place] = size as u32);
        let mut seen = HashSet::from([start.clone()]);
        let mut queue = VecDeque::from([start]);
        while let Some(state) = queue.pop_front() {
            if self.targets.iter().any(|target| covers(&state, target)) {
                return Some(true);
            }
            if seen.len() > 1000 {
                return None;
            }
            for (before, after) in self.rules.iter().filter(|rule| covers(&state, &rule.0)) {
                let count = |place: usize| state.1[place] - before.1[place] + after.1[place];
                let next = (after.0, (0..state.1.len()).map(count).collect());
                if seen.insert(State::clone(&next)) {
                    queue.push_back(next);
                }
            }
        }
        Some(false)
    }
}
