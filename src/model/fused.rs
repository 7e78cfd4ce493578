//! A net in which each chain of rules that must fire back to back is one rule.
//!
//! A control state is *passing* if one rule enters it, one leaves it, and neither the start nor a
//! target has it. A run that enters such a state can do nothing but leave it, and has covered no
//! target until it does. So the fused net covers the same targets from the same starts. Tools that
//! write a Petri net as `.tts` spell each transition out as such a chain.

use super::marking::overflow;
use super::net::{Control, Net, Rule, RuleId};
use super::{Count, Marking, OMEGA, Place};
use crate::budget::{Meter, Stop};

pub(crate) struct Fused {
    /// It has the places of the original, and the control states that are not passing.
    pub net: Net,
    /// For each of its rules, the first original one.
    heads: Vec<RuleId>,
    /// For each original rule that enters a passing state, the rule that leaves it.
    next: Vec<Option<RuleId>>,
}

impl Fused {
    /// `None` unless the net is plain, and at least `least` control states are passing.
    pub(crate) fn new(net: &Net, least: usize, meter: &Meter) -> Result<Option<Fused>, Stop> {
        meter.tick(net.rules.len() / 4)?;
        let mut degrees = vec![(0, 0); net.controls.len()];
        let mut exits = vec![RuleId(0); net.controls.len()];
        for (id, rule) in RuleId::range(net.rules.len()).zip(&net.rules) {
            degrees[rule.to.index()].0 += 1;
            degrees[rule.from.index()].1 += 1;
            exits[rule.from.index()] = id;
        }
        let mut passing: Vec<_> = degrees.iter().map(|&degree| degree == (1, 1)).collect();
        passing[net.initial_control.index()] = false;
        net.targets.iter().for_each(|(control, _)| passing[control.index()] = false);
        if passing.iter().filter(|&&passes| passes).count() < least || !net.is_plain() {
            return Ok(None);
        }
        let mut controls = Vec::new();
        let mut renamed = Vec::new();
        for (name, &passes) in net.controls.iter().zip(&passing) {
            renamed.push(Control::new(controls.len()));
            controls.extend((!passes).then(|| name.clone()));
        }
        let heads = RuleId::range(net.rules.len())
            .filter(|id| !passing[net.rules[id.index()].from.index()]);
        let next =
            net.rules.iter().map(|rule| passing[rule.to.index()].then(|| exits[rule.to.index()]));
        let mut fused = Fused {
            net: Net {
                kind: net.kind,
                controls,
                places: net.places.clone(),
                rules: Vec::new(),
                initial_control: renamed[net.initial_control.index()],
                initial_least: net.initial_least.clone(),
                initial_most: net.initial_most.clone(),
                targets: net.targets.iter().map(|(c, m)| (renamed[c.index()], m.clone())).collect(),
                ceilings: Vec::new(),
            },
            heads: heads.collect(),
            next: next.collect(),
        };
        for id in RuleId::range(fused.heads.len()) {
            let chain: Vec<_> = fused.chain(id).map(|link| &net.rules[link.index()]).collect();
            meter.tick(4 + 3 * chain.len())?;
            let (take, give) = compose(&chain)?;
            let (from, to) = (chain[0].from, chain[chain.len() - 1].to);
            let (from, to) = (renamed[from.index()], renamed[to.index()]);
            fused.net.rules.push(Rule {
                from,
                to,
                take,
                give,
                extension: None,
                span: chain[0].span,
            });
        }
        Ok(Some(fused))
    }

    /// The original rules that a rule stands for. The chain ends: it begins outside the passing
    /// states, and each of those has one way in.
    pub(crate) fn chain(&self, rule: RuleId) -> impl Iterator<Item = RuleId> {
        std::iter::successors(Some(self.heads[rule.index()]), |link| self.next[link.index()])
    }
}

/// The least marking that lets the rules fire in order, and what they leave of it.
fn compose(chain: &[&Rule]) -> Result<(Marking, Marking), Stop> {
    let mut changes: Vec<(Place, i64)> = Vec::new();
    for Rule { take, give, .. } in chain {
        changes.extend(take.entries().iter().map(|&(place, count)| (place, -i64::from(count))));
        changes.extend(give.entries().iter().map(|&(place, count)| (place, i64::from(count))));
    }
    changes.sort_by_key(|change| change.0);
    let finite =
        |count| Count::try_from(count).ok().filter(|&count| count != OMEGA).ok_or_else(overflow);
    let (mut take, mut give) = (Marking::default(), Marking::default());
    for history in changes.chunk_by(|a, b| a.0 == b.0) {
        let (mut level, mut lowest) = (0, 0);
        for (_, change) in history {
            level += change;
            lowest = level.min(lowest);
        }
        take.set(history[0].0, finite(-lowest)?);
        give.set(history[0].0, finite(level - lowest)?);
    }
    Ok((take, give))
}
