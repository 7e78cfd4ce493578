//! Fairness as a token, `turn`, that goes round the processes which can be fair. It passes one when
//! that steps or cannot step, so a run is weakly fair just if the token goes round for ever.
//!
//! To pass a strongly fair process that cannot step is to guess that it never can again. That
//! process is then `retired`, and the claims drop a run in which the guess turns out wrong.

use indexmap::IndexSet;

use super::layout::{Layout, Member, Viewpoint};
use super::term::{Term, all, one_of};
use crate::model::program::{self, Claim, ProcessId, Property};

/// How fair each member is, in the order of [`Layout::members`].
type Regime = Vec<program::Fairness>;

pub(super) struct Fairness {
    /// The different ones that the formulas assume. A run picks one at its start.
    regimes: IndexSet<Regime>,
    /// The stops of the token: all members of each process that has a fair one in some regime,
    /// each with its position in a regime.
    stops: Vec<(usize, Member)>,
}

fn regime(layout: &Layout, property: &Property) -> Regime {
    let bound = Viewpoint::of(property);
    let fairness = |member: Member| match bound.iter().position(|&bound| bound == member) {
        Some(binding) => property.bound[binding].fairness,
        None => layout.program.process(member.0).fairness,
    };
    layout.members().map(fairness).collect()
}

impl Fairness {
    pub(super) fn new(layout: &Layout) -> Fairness {
        let formulas =
            layout.program.properties.iter().filter(|p| matches!(p.claim, Claim::Ltl { .. }));
        let regimes: IndexSet<_> = formulas.map(|property| regime(layout, property)).collect();
        let members = || layout.members().enumerate();
        let fair = members().filter(|&(at, _)| regimes.iter().any(|regime| regime[at].is_fair()));
        let fair: IndexSet<_> = fair.map(|(_, (process, _))| process).collect();
        Fairness {
            stops: members().filter(|(_, member)| fair.contains(&member.0)).collect(),
            regimes,
        }
    }

    pub(super) fn regimes(&self) -> usize {
        self.regimes.len()
    }

    pub(super) fn state_bytes(&self) -> usize {
        self.stops.len()
    }

    /// Whether the run's regime gives the member at `position` just that fairness.
    fn is(&self, position: usize, fairness: program::Fairness) -> Term {
        one_of("regime", (0..self.regimes()).filter(|&at| self.regimes[at][position] == fairness))
    }

    pub(super) fn declarations(&self) -> String {
        let regime = super::declaration("regime", None, (0, self.regimes() as i64));
        let stops = self.stops.len();
        let retired = match self.regimes.iter().flatten().max() {
            Some(program::Fairness::Strong) => format!(
                "/* The strongly fair processes that are guessed never to be able to step again. */\n\
                 bit retired[{stops}];\n"
            ),
            _ => String::new(),
        };
        format!(
            "#ifdef LIVENESS\n\
             /* Who is fair depends on the formula, and each claim follows the runs of one regime. */\n\
             {regime};\n{retired}\
             /* The fair process that has to step or be unable to. A run is fair if this reaches ROUND\n   \
             again and again. */\n\
             byte turn;\n#define ROUND {stops}\n\
             #define STEPPED(stop) turn = (turn == (stop) -> turn + 1 : (turn == ROUND -> 0 : turn))\n\
             #else\n#define STEPPED(stop) skip\n#endif\n"
        )
    }

    /// What the claim for `property` asks of a run's first state, and of every later one.
    pub(super) fn premises(&self, layout: &Layout, property: &Property) -> [Term; 2] {
        let (regime, ready) = (regime(layout, property), Term::condition("ready".into()));
        let is_chosen = one_of("regime", self.regimes.get_index_of(&regime));
        let stops = self.stops.iter().enumerate();
        let strong = stops.filter(|(_, (at, _))| regime[*at] == program::Fairness::Strong);
        let guesses = strong.map(|(stop, &(_, member))| {
            Term::condition(format!("retired[{stop}]")).and(&layout.asks("ABLE", member)).not()
        });
        [ready.and(&is_chosen), ready.and(&all(guesses))]
    }

    /// What a step of `process` does to the token. Every step takes it off `ROUND`, and a `maybe`
    /// step is nobody's turn.
    pub(super) fn on_step(&self, process: ProcessId, is_maybe: bool) -> Option<String> {
        let mut stops =
            (0..self.stops.len()).filter(|&stop| self.stops[stop].1.0 == process && !is_maybe);
        match (stops.next(), stops.next()) {
            _ if self.stops.is_empty() => None,
            (None, _) => Some("STEPPED(ROUND + 1)".into()),
            (Some(only), None) => Some(format!("STEPPED({only})")),
            (Some(first), Some(_)) => Some(format!("STEPPED({first} + me)")),
        }
    }

    /// Its steps change nothing that a formula sees, so they are also how a run idles.
    pub(super) fn scheduler(&self, layout: &Layout) -> String {
        let passes = self.stops.iter().enumerate().map(|(stop, &(at, member))| {
            let excused =
                self.is(at, program::Fairness::None).or(&layout.asks("ABLE", member).not());
            let retire = match self.is(at, program::Fairness::Strong) {
                is_strong if is_strong.is_false() => String::new(),
                is_strong => format!("retired[{stop}] = {is_strong}; "),
            };
            format!("    :: d_step {{ turn == {stop} && {excused}; {retire}turn++ }}\n")
        });
        format!(
            "\n#ifdef LIVENESS\n/* Passes the turn on, and lets a run idle. */\nproctype scheduler() {{\n    do\n\
             {}    :: d_step {{ turn == ROUND; turn = 0 }}\n    od\n}}\n#endif\n",
            passes.collect::<String>()
        )
    }
}
