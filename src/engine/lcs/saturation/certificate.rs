//! The finished frames and their lemmas, as a certificate.

use rustc_hash::FxHashMap;

use super::lemmas::LemmaId;
use super::walker::Walker;
use crate::engine::lcs::hub::HubState;
use crate::engine::lcs::steps::Crowd;
use crate::engine::lcs::supply::Cycles;
use crate::engine::system::Hub;
use crate::model::certificate::{Absence, AbsenceNode, Orders, Ranking};

/// One node for each lemma, in the same order.
pub(super) struct Proof(Vec<AbsenceNode>);

impl Proof {
    pub(super) fn new(hopeless: impl Iterator<Item = Hub>) -> Self {
        Proof(vec![AbsenceNode { hubs: hopeless.map(|hub| hub.0).collect(), ..Default::default() }])
    }

    pub(super) fn add(
        &mut self,
        members: &[Hub],
        exits: Vec<(Hub, LemmaId)>,
        rankings: Vec<Ranking>,
    ) {
        let mut exits: Vec<_> = exits.into_iter().map(|(hub, lemma)| (hub.0, lemma.0)).collect();
        exits.sort_unstable();
        exits.dedup_by_key(|exit| exit.0);
        let hubs = members.iter().map(|hub| hub.0).collect();
        self.0.push(AbsenceNode { hubs, absent: 0, exits, rankings });
    }

    pub(super) fn finish(self, crowd: &Crowd, walker: &Walker, cycles: Option<&Cycles>) -> Absence {
        let lcs = crowd.lcs;
        let name = |state: &HubState| {
            (lcs.leader.name(state.leader).into(), state.value.map(|v| lcs.value_name(v).into()))
        };
        let mut nodes = self.0;
        let mut sets = Vec::new();
        let mut positions = FxHashMap::default();
        for (lemma, node) in LemmaId::range(nodes.len()).zip(&mut nodes) {
            let set = walker.lemmas.set_of(lemma);
            node.absent = *positions.entry(set).or_insert_with(|| {
                // The checker works out the values from the states.
                let states = walker.lemmas.facts(set).filter(|fact| fact.index() < crowd.states());
                sets.push(states.map(|state| state.0).collect());
                sets.len() as u32 - 1
            });
        }
        let orders = cycles.map(|Cycles { crowd, crowd_reading, leader_reading, .. }| Orders {
            crowd: crowd.of.clone(),
            crowd_reading: crowd_reading.of.clone(),
            leader_reading: lcs
                .leader
                .states
                .iter()
                .cloned()
                .zip(leader_reading.of.clone())
                .collect(),
        });
        Absence {
            hubs: walker.hub.states.iter().map(name).collect(),
            states: lcs.contributor.states.iter().cloned().collect(),
            sets,
            nodes,
            orders,
        }
    }
}
