//! Negation normal form, with each subformula stored once and simplified as it is built.
//!
//! The rules rest on two classes: an *eventual* formula `f` equals `eventually f`, and a
//! *universal* one equals `always f`. A fairness premise is both, so no prefix of a run bears on
//! it, and it can wait until the rest of the formula has got started.

use indexmap::IndexMap;

use super::{Horizon, Letter};
use crate::budget::{Meter, Stop};
use crate::model::program::Formula;
use crate::model::typed_index;

typed_index! {
    /// A subformula.
    NodeId,
}

pub(super) const TRUE: NodeId = NodeId(0);
pub(super) const FALSE: NodeId = NodeId(1);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    /// An atom, and the value that it must have.
    Literal(usize, bool),
    /// The parts are sorted, and none is of the same kind as the whole.
    And(Vec<NodeId>),
    Or(Vec<NodeId>),
    /// `eventually b` is `true until b`.
    Until(NodeId, NodeId),
    /// `always a` is `a unless false`.
    Unless(NodeId, NodeId),
}

#[derive(Clone, Copy)]
struct Class {
    eventual: bool,
    universal: bool,
}

pub(super) struct Formulas {
    nodes: IndexMap<Node, Class>,
    horizon: Horizon,
    /// For a tailored automaton, the atoms that are always false and those that are always true.
    /// Its fairness premises cost no states, so they need not wait.
    constants: Option<[Letter; 2]>,
}

impl Formulas {
    /// The subformulas of `not formula`, and that formula itself.
    pub(super) fn negation(
        formula: &Formula,
        horizon: Horizon,
        constants: Option<[Letter; 2]>,
        meter: &Meter,
    ) -> Result<(Self, NodeId), Stop> {
        let mut formulas = Formulas { nodes: IndexMap::new(), horizon, constants };
        formulas.intern(Node::And(Vec::new()));
        formulas.intern(Node::Or(Vec::new()));
        let (_, negation) = formulas.both_ways(formula, meter)?;
        Ok((formulas, negation))
    }

    pub(super) fn node(&self, id: NodeId) -> &Node {
        self.nodes.get_index(id.index()).expect("ids come from `intern`").0
    }

    pub(super) fn conjuncts(&self, id: NodeId) -> Vec<NodeId> {
        match self.node(id) {
            Node::And(parts) => parts.clone(),
            _ => vec![id],
        }
    }

    pub(super) fn disjuncts(&self, id: NodeId) -> Vec<NodeId> {
        match self.node(id) {
            Node::Or(parts) => parts.clone(),
            _ => vec![id],
        }
    }

    /// For `eventually goal`, the goal.
    fn goal(&self, id: NodeId) -> Option<NodeId> {
        match *self.node(id) {
            Node::Until(TRUE, goal) => Some(goal),
            _ => None,
        }
    }

    /// For `always eventually goal`, the goal.
    pub(super) fn recurring_goal(&self, id: NodeId) -> Option<NodeId> {
        match *self.node(id) {
            Node::Unless(inner, FALSE) => self.goal(inner),
            _ => None,
        }
    }

    /// The formula and its negation. Making both at once keeps nested `iff` linear.
    fn both_ways(&mut self, formula: &Formula, meter: &Meter) -> Result<(NodeId, NodeId), Stop> {
        use Formula::{Always, And, Atom, Eventually, Iff, Not, Or, Unless, Until};
        let mut operand = |operand| self.both_ways(operand, meter);
        let ((a, not_a), (b, not_b)) = match formula {
            Atom(atom) => {
                return Ok(match self.constants.unwrap_or_default().map(|set| set >> atom & 1) {
                    [1, _] => (FALSE, TRUE),
                    [_, 1] => (TRUE, FALSE),
                    _ => [true, false].map(|is| self.intern(Node::Literal(*atom, is))).into(),
                });
            }
            Not(inner) => return operand(inner).map(|(is, is_not)| (is_not, is)),
            Always(inner) => (operand(inner)?, (FALSE, TRUE)),
            Eventually(inner) => ((TRUE, FALSE), operand(inner)?),
            And(a, b) | Or(a, b) | Iff(a, b) | Until(a, b) | Unless(a, b) => {
                (operand(a)?, operand(b)?)
            }
        };
        let parts = [a, not_a, b, not_b].map(|id| self.conjuncts(id).len());
        meter.tick(8 * parts.iter().sum::<usize>())?;
        Ok(match formula {
            And(..) => (self.and([a, b]), self.or([not_a, not_b])),
            Or(..) => (self.or([a, b]), self.and([not_a, not_b])),
            Iff(..) => {
                let same = [self.and([a, b]), self.and([not_a, not_b])];
                let different = [self.and([a, not_b]), self.and([not_a, b])];
                (self.or(same), self.or(different))
            }
            Until(..) | Eventually(_) => {
                let neither = self.and([not_a, not_b]);
                (self.until(a, b), self.unless(not_b, neither))
            }
            _ => {
                let neither = self.and([not_a, not_b]);
                (self.unless(a, b), self.until(not_b, neither))
            }
        })
    }

    fn class(&self, id: NodeId) -> Class {
        self.nodes[id.index()]
    }

    fn intern(&mut self, node: Node) -> NodeId {
        let class = match node {
            Node::And(ref parts) | Node::Or(ref parts) => Class {
                eventual: parts.iter().all(|&part| self.class(part).eventual),
                universal: parts.iter().all(|&part| self.class(part).universal),
            },
            Node::Until(TRUE, goal) => Class { eventual: true, ..self.class(goal) },
            Node::Unless(inner, FALSE) => Class { universal: true, ..self.class(inner) },
            _ => Class { eventual: false, universal: false },
        };
        NodeId::new(self.nodes.insert_full(node, class).0)
    }

    /// Makes an `And` or an `Or` of parts that are flattened already.
    fn junction(&mut self, mut parts: Vec<NodeId>, make: fn(Vec<NodeId>) -> Node) -> NodeId {
        parts.sort_unstable();
        parts.dedup();
        match parts[..] {
            // The one constant that flattening leaves behind decides the whole.
            [constant @ (TRUE | FALSE), ..] | [constant] => constant,
            _ => self.intern(make(parts)),
        }
    }

    fn plain_and(&mut self, parts: impl IntoIterator<Item = NodeId>) -> NodeId {
        let parts = parts.into_iter().flat_map(|part| self.conjuncts(part)).collect();
        self.junction(parts, Node::And)
    }

    /// Lets all fairness premises start together, and only once an eventuality has come true.
    fn and(&mut self, parts: [NodeId; 2]) -> NodeId {
        let whole = self.plain_and(parts);
        let is_premise = |&part: &NodeId| self.class(part).eventual && self.class(part).universal;
        let (premises, mut others): (Vec<_>, _) =
            self.conjuncts(whole).into_iter().partition(is_premise);
        if premises.is_empty() || self.constants.is_some() {
            return whole;
        }
        let settled: Vec<_> = premises.into_iter().map(|premise| self.settled(premise)).collect();
        let settled = self.plain_and(settled);
        let mut premise = self.until(TRUE, settled);
        if let Some((at, goal)) = (0..others.len()).find_map(|i| Some((i, self.goal(others[i])?))) {
            others.remove(at);
            let both = self.and([goal, premise]);
            premise = self.until(TRUE, both);
        }
        self.plain_and(others.into_iter().chain([premise]))
    }

    /// A universal formula that eventually holds just if the premise does.
    fn settled(&mut self, premise: NodeId) -> NodeId {
        match self.node(premise).clone() {
            Node::Until(TRUE, goal) => goal,
            Node::Or(parts) => {
                let parts: Vec<_> = parts.into_iter().map(|part| self.settled(part)).collect();
                self.or(parts)
            }
            _ => premise,
        }
    }

    /// Merges all `eventually` into one, and all `always eventually` into another.
    fn or(&mut self, parts: impl IntoIterator<Item = NodeId>) -> NodeId {
        let mut parts: Vec<_> = parts.into_iter().flat_map(|part| self.disjuncts(part)).collect();
        for recurs in [false, true] {
            let goal_of = if recurs { Self::recurring_goal } else { Self::goal };
            let goals: Vec<_> = parts.iter().filter_map(|&part| goal_of(self, part)).collect();
            if goals.len() > 1 {
                parts.retain(|&part| goal_of(self, part).is_none());
                let goal = self.or(goals);
                let once = self.until(TRUE, goal);
                let merged = if recurs { self.unless(once, FALSE) } else { once };
                parts.extend(self.disjuncts(merged));
            }
        }
        self.junction(parts, Node::Or)
    }

    fn until(&mut self, hold: NodeId, goal: NodeId) -> NodeId {
        if hold == FALSE || hold == goal || self.class(goal).eventual {
            return goal;
        }
        self.intern(Node::Until(hold, goal))
    }

    fn unless(&mut self, hold: NodeId, release: NodeId) -> NodeId {
        match (hold, release) {
            // No finite run shows that something holds for ever.
            _ if self.horizon == Horizon::Finite => self.until(hold, release),
            (FALSE, _) | (_, TRUE) => release,
            (_, FALSE) => {
                let parts = self.conjuncts(hold);
                let always = |part| match self.class(part).universal {
                    true => part,
                    false => self.intern(Node::Unless(part, FALSE)),
                };
                let parts: Vec<_> = parts.into_iter().map(always).collect();
                self.plain_and(parts)
            }
            _ => self.intern(Node::Unless(hold, release)),
        }
    }
}
