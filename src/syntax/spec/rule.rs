//! Makes a rule of a net out of guards and simultaneous equations.

use std::collections::BTreeMap;

use super::{LARGEST, Range, too_large};
use crate::model::net::{Control, Rule};
use crate::model::transfer::{Ceiling, Extension, Transfer};
use crate::model::{Count, Diagnostic, Marking, OMEGA, Place, Span};

/// `place' = Σ factor · source + constant`.
pub(super) struct Update {
    pub place: Place,
    pub sources: Marking,
    pub constant: i64,
    pub span: Span,
}

impl Update {
    fn only_adds(&self) -> bool {
        self.sources.entries() == [(self.place, 1)]
    }
}

/// The lower bounds and the upper bounds among `ranges`.
pub(super) fn bounds(ranges: &[Range]) -> (Marking, Ceiling) {
    let bounded = ranges.iter().filter(|range| range.most != OMEGA);
    let mut ceiling: Ceiling = bounded.map(|range| (range.place, range.most)).collect();
    ceiling.sort_unstable();
    ceiling.dedup_by_key(|bound| bound.0);
    (ranges.iter().map(|range| (range.place, range.least)).collect(), ceiling)
}

/// `updates` are ascending by place.
pub(super) fn rule(guards: &[Range], updates: &[Update], span: Span) -> Result<Rule, Diagnostic> {
    let (least, ceiling) = bounds(guards);
    // No variable goes below 0, so a subtraction is a guard too.
    let subtracted = updates.iter().filter(|update| update.only_adds());
    let subtracted = subtracted.map(|update| (update.place, (-update.constant).max(0) as Count));
    let take: Marking = subtracted.chain(least.entries().iter().copied()).collect();
    let is_kept = |place| updates.binary_search_by_key(&place, |update| update.place).is_err();
    let mut give: Vec<_> = take.entries().iter().copied().filter(|e| is_kept(e.0)).collect();
    let mut debt = Vec::new();
    for update in updates {
        let term = |&(source, factor): &_| i128::from(factor) * i128::from(take.get(source));
        let value = update.sources.entries().iter().map(term).sum::<i128>();
        let value = value + i128::from(update.constant);
        let size = Count::try_from(value.abs()).ok().filter(|&size| size <= 2 * LARGEST + 1);
        let side = if value < 0 { &mut debt } else { &mut give };
        side.push((update.place, size.ok_or_else(|| too_large(update.span))?));
    }
    let mut heirs: BTreeMap<Place, Vec<(Place, Count)>> = BTreeMap::new();
    if !updates.iter().all(Update::only_adds) {
        for update in updates {
            heirs.entry(update.place).or_default();
            for &(source, factor) in update.sources.entries() {
                let kept = || Vec::from_iter(is_kept(source).then_some((source, 1)));
                heirs.entry(source).or_insert_with(kept).push((update.place, factor));
            }
        }
    }
    let transfer = |(source, heirs)| Transfer { source, options: vec![Marking::from_iter(heirs)] };
    let transfers = heirs.into_iter().map(transfer).collect();
    let extension = Extension::new(ceiling, transfers, debt.into_iter().collect());
    let give = give.into_iter().collect();
    Ok(Rule { from: Control(0), to: Control(0), take, give, extension, span })
}

/// `x' = x+y, x' = 0` contradicts itself, but mist reads it as a transfer that empties `y`. This
/// makes it say so, and gives the warning. `updates` are and stay ascending by place.
pub(super) fn drop_stray_reset(updates: &mut [Update]) -> Option<Diagnostic> {
    let at = updates.windows(2).position(|pair| pair[0].place == pair[1].place)?;
    let (transfer, reset) = (&updates[at], &updates[at + 1]);
    let others: Vec<_> = transfer.sources.places().filter(|&p| p != transfer.place).collect();
    let &[source] = &others[..] else { return None };
    if !reset.sources.is_empty() || reset.constant != 0 || updates.iter().any(|u| u.place == source)
    {
        return None;
    }
    let warning = Diagnostic::new("a rule resets the variable that it transfers to")
        .at(reset.span, "this is taken to reset the other variable, as in mist")
        .at(transfer.span, "the transfer");
    updates[at + 1].place = source;
    updates.sort_by_key(|update| update.place);
    Some(warning)
}

/// The first of `updates` that mist does not take as it is written, and what it does.
pub(super) fn unlike_mist(updates: &[Update]) -> Option<(Span, &'static str)> {
    if updates.iter().all(Update::only_adds) {
        return None;
    }
    let update_of = |place| updates.binary_search_by_key(&place, |update| update.place).ok();
    let foreign = |update: &Update| {
        Vec::from_iter(update.sources.places().filter(|&source| source != update.place))
    };
    let mut moved: Vec<_> = updates.iter().flat_map(foreign).collect();
    moved.sort_unstable();
    updates.iter().find_map(|update| {
        let is_refilled =
            |source| update_of(source).is_none_or(|at| !updates[at].sources.is_empty());
        let difference = if update.sources.is_empty() && update.constant != 0 {
            "mist refuses to set a variable to a number other than 0"
        } else if update.sources.is_empty() && moved.binary_search(&update.place).is_err() {
            "mist ignores a reset that is not part of a transfer"
        } else if foreign(update).into_iter().any(is_refilled) {
            "mist empties each other variable that is added here"
        } else {
            return None;
        };
        Some((update.span, difference))
    })
}
