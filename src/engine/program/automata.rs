//! The automata of one formula: the plain ones if they come quickly, and otherwise those that are
//! tailored to the letters of the model.

use std::sync::OnceLock;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::product::Product;
use crate::budget::{Meter, Stop};
use crate::engine::system::{Explorer, Hub, System};
use crate::ltl::tailored::{self, Extent};
use crate::ltl::{self, Automaton};
use crate::model::certificate::LetterGraph;
use crate::model::program::{Expr, Formula};

/// A plain automaton that takes longer has hundreds of states.
const QUICK_TICKS: u64 = 1_000_000;
/// If finding the model's letters takes longer, the plain automaton gets its full time first.
const LETTERS_TICKS: u64 = 20_000_000;

/// Explores the model for its letters.
pub(super) type FindLetters<'a> = &'a dyn Fn() -> Result<LetterGraph, Stop>;

pub(super) struct Automata<'a> {
    pub formula: &'a Formula,
    extent: Extent,
    letters: OnceLock<LetterGraph>,
    /// With whether it is tailored.
    violations: OnceLock<(Automaton, bool)>,
    bad_prefixes: OnceLock<Option<(Automaton, u32)>>,
}

impl<'a> Automata<'a> {
    pub(super) fn new(formula: &'a Formula, extent: Extent) -> Self {
        let (letters, violations, bad_prefixes) = Default::default();
        Automata { formula, extent, letters, violations, bad_prefixes }
    }

    /// Whether the plain automaton is slow to come.
    pub(super) fn is_large(&self, meter: &Meter) -> Result<bool, Stop> {
        Ok(within(QUICK_TICKS, || ltl::violations(self.formula, meter), meter)?.is_none())
    }

    /// With the letters that it is tailored to, if it is.
    pub(super) fn violations(
        &self,
        find: FindLetters,
        meter: &Meter,
    ) -> Result<(&Automaton, Option<&LetterGraph>), Stop> {
        let plain = || Ok((ltl::violations(self.formula, meter)?, false));
        let tailored =
            |graph: &_| Ok((tailored::violations(self.formula, graph, self.extent, meter)?, true));
        let (automaton, is_tailored) =
            cached(&self.violations, || self.translate(plain, tailored, find, meter))?;
        Ok((automaton, self.letters.get().filter(|_| *is_tailored)))
    }

    /// `None` also if it is too large, since the property can be decided without it.
    pub(super) fn bad_prefixes(
        &self,
        find: FindLetters,
        meter: &Meter,
    ) -> Result<Option<&(Automaton, u32)>, Stop> {
        let plain = || ltl::bad_prefixes(self.formula, meter);
        let tailored = |graph: &_| tailored::bad_prefixes(self.formula, graph, self.extent, meter);
        let translate = || match self.translate(plain, tailored, find, meter) {
            Err(Stop::Limit(_)) => Ok(None),
            translated => translated,
        };
        cached(&self.bad_prefixes, translate).map(Option::as_ref)
    }

    fn translate<T>(
        &self,
        plain: impl Fn() -> Result<T, Stop>,
        tailored: impl Fn(&LetterGraph) -> Result<T, Stop>,
        find: FindLetters,
        meter: &Meter,
    ) -> Result<T, Stop> {
        if let Some(translated) = within(QUICK_TICKS, &plain, meter)? {
            return Ok(translated);
        }
        match within(LETTERS_TICKS, || cached(&self.letters, find), meter)? {
            Some(letters) => match tailored(letters) {
                Err(stop @ Stop::Limit(_)) => within(u64::MAX, plain, meter)?.ok_or(stop),
                translated => translated,
            },
            None => match plain() {
                Err(Stop::Limit(_)) => tailored(cached(&self.letters, find)?),
                translated => translated,
            },
        }
    }
}

/// `None` if `work` needs more than `ticks`, or meets a limit of its own.
pub(super) fn within<T>(
    ticks: u64,
    work: impl FnOnce() -> Result<T, Stop>,
    meter: &Meter,
) -> Result<Option<T>, Stop> {
    match meter.capped(ticks, work) {
        Err(Stop::Limit(_)) => Ok(None),
        result => result,
    }
}

/// Two jobs may both compute the value, since one that waited would keep its turn.
fn cached<T>(cell: &OnceLock<T>, compute: impl FnOnce() -> Result<T, Stop>) -> Result<&T, Stop> {
    match cell.get() {
        Some(known) => Ok(known),
        None => compute().map(|value| cell.get_or_init(|| value)),
    }
}

/// The values of `atoms` in all that `search` reaches.
pub(super) fn letter_graph<'p>(
    product: &mut Product<'p>,
    search: &mut dyn Explorer<Product<'p>>,
    atoms: &[Expr],
    meter: &Meter,
) -> Result<LetterGraph, Stop> {
    while search.next(product, meter)?.is_some() {}
    let (mut letters, mut of_hub) = (IndexSet::<_, FxBuildHasher>::default(), Vec::new());
    for hub in Hub::range(product.hub_states()) {
        meter.tick(2 + atoms.len())?;
        of_hub.push(letters.insert_full(product.letter(hub, atoms)).0 as u32);
    }
    let idling = (0..letters.len() as u32).map(|letter| (letter, letter));
    let (mut steps, mut moves) = (IndexSet::<_, FxBuildHasher>::from_iter(idling), Vec::new());
    for (hub, crowd) in search.maximal().into_iter().map(|node| search.node(node)) {
        product.moves(hub, crowd, &mut moves, meter)?;
        steps.extend(moves.iter().map(|step| (of_hub[hub.index()], of_hub[step.to.index()])));
    }
    let mut successors = vec![Vec::new(); letters.len()];
    steps.into_iter().for_each(|(from, to)| successors[from as usize].push(to));
    let starts: IndexSet<_> = product.start().hubs.iter().map(|hub| of_hub[hub.index()]).collect();
    let listed = |letter| (0..atoms.len() as u8).filter(|atom| letter >> atom & 1 == 1).collect();
    Ok(LetterGraph {
        letters: letters.into_iter().map(|letter: u64| listed(letter)).collect(),
        starts: starts.into_iter().collect(),
        successors,
    })
}
