//! Draws properties for a model.

use fastrand::Rng;

use super::ast::{Claim, Expr, Fairness, Model, Property, Subject, Type};
use super::crowds::{CRITICAL, LEAVING, TRYING, observation};
use super::programs::{constant, number, pick, test};

pub struct Claimant<'a> {
    random: &'a mut Rng,
    model: &'a Model,
    bound: Vec<(Subject, Fairness)>,
}

impl<'a> Claimant<'a> {
    /// For properties that all bind the same contributors.
    pub fn new(random: &'a mut Rng, model: &'a Model) -> Self {
        let mut bound: Vec<(Subject, Fairness)> = Vec::new();
        let names = if model.kinds() == 0 { 0 } else { pick(random, &[0, 0, 0, 1, 1, 1, 2]) };
        for _ in 0..names {
            let process = random.usize(..model.kinds());
            let member = Some(bound.iter().filter(|(other, _)| other.process == process).count());
            let sorts = [Fairness::Unfair, Fairness::Weak, Fairness::Strong];
            let fairness = pick(random, &sorts[..2 + usize::from(model.knows_its_crowd)]);
            bound.push((Subject { process, member }, fairness));
        }
        Claimant { random, model, bound }
    }

    fn label(&mut self, process: usize) -> String {
        let labels = &self.model.processes[process].labels;
        labels.get(self.random.usize(..=labels.len())).map_or("end".into(), String::clone)
    }

    fn atom(&mut self) -> Expr {
        if self.model.knows_its_crowd && self.random.bool() {
            return observation(self.random, self.model, self.bound.iter().map(|&(who, _)| who));
        }
        let leaders = self.model.kinds()..self.model.processes.len();
        let leaders = leaders.map(|process| Subject { process, member: None });
        let subjects: Vec<_> = leaders.chain(self.bound.iter().map(|&(who, _)| who)).collect();
        let owner = self.random.choice(subjects).filter(|_| self.random.u8(..3) > 0);
        let variables =
            owner.map_or(&self.model.shared, |o| &self.model.processes[o.process].locals);
        if let Some(owner) = owner.filter(|_| variables.is_empty() || self.random.u8(..3) > 0) {
            let at = Expr::Subject(owner).at(&self.label(owner.process));
            return if self.random.u8(..4) == 0 { at.under("not") } else { at };
        }
        let variable = pick(self.random, variables);
        let index = (variable.cells > 1).then(|| constant(self.random, Type::Int(1)));
        let whole =
            owner.map_or(Expr::Variable(variable), |who| Expr::Subject(who).field(variable));
        test(self.random, (index.into_iter().fold(whole, Expr::index), variable.ty))
    }

    /// Something that more contributors can only help to reach.
    pub fn goal(&mut self) -> Expr {
        if self.model.kinds() == 0 || self.random.u8(..3) > 0 {
            return self.atom();
        }
        let kind = self.random.usize(..self.model.kinds());
        let (count, limit) = (Expr::Count(kind, self.label(kind)), number(self.random.i64(1..4)));
        match self.random.u8(..5) {
            0 => count.join("!=", number(0)),
            1 => limit.join("<", count),
            2 => count.join("<", limit).under("not"),
            3 => count.join(">=", limit).join("or", self.atom().join("and", self.atom())),
            _ => count.join(">=", limit),
        }
    }

    /// An `invariant` or a `reachable` that has a run just if `goal` can be reached.
    pub fn safety(&mut self, goal: Expr) -> Property {
        let claim = match (self.random.u8(..3), goal) {
            (0, goal) => Claim::Reachable(goal),
            (1, Expr::Binary(left, "and", right)) => {
                Claim::Invariant(left.join("implies", right.under("not")))
            }
            (_, goal) => Claim::Invariant(goal.under("not")),
        };
        Property {
            bound: self.bound.iter().map(|&(who, _)| (who, Fairness::Unfair)).collect(),
            claim,
        }
    }

    fn formula(&mut self, depth: u8) -> Expr {
        if depth == 0 {
            return self.atom();
        }
        let unary = ["always", "eventually", "not"];
        let binary = ["until", "unless", "and", "or", "implies", "iff"];
        let first = self.formula(depth - 1);
        match self.random.bool() {
            true => first.under(pick(self.random, &unary)),
            false => first.join(pick(self.random, &binary), self.formula(depth - 1)),
        }
    }

    /// That one who tries gets in, or that somebody does.
    fn progress(&mut self) -> Expr {
        let (from, to) = pick(self.random, &[(TRYING, CRITICAL), (CRITICAL, LEAVING)]);
        let Some(&(who, _)) = self.bound.first() else {
            let some = |label: &str| Expr::Count(0, label.into()).join(">", number(0));
            return some(TRYING).join("leadsto", some(CRITICAL));
        };
        Expr::Subject(who).at(from).join("leadsto", Expr::Subject(who).at(to))
    }

    pub fn no_starvation(&mut self) -> Property {
        self.bound = vec![(Subject { process: 0, member: Some(0) }, Fairness::Strong)];
        Property { claim: Claim::Ltl(self.progress()), bound: self.bound.clone() }
    }

    pub fn liveness(&mut self) -> Property {
        let recurs = |expr: Expr| expr.under("eventually").under("always");
        let persists = |expr: Expr| expr.under("always").under("eventually");
        let (a, b) = (self.atom(), self.atom());
        let formula = match self.random.u8(..if self.model.knows_its_crowd { 20 } else { 12 }) {
            12.. => self.progress(),
            0 => a.under("eventually"),
            1 | 2 => recurs(a),
            3 | 4 => persists(a),
            5 | 6 => a.join("leadsto", b),
            7 => recurs(a).join("implies", recurs(b)),
            8 => persists(a).join("implies", b.join("leadsto", self.atom())),
            9 => {
                let then = a.clone().join(pick(self.random, &["until", "unless"]), b);
                a.join("implies", then).under("always")
            }
            _ => self.formula(2).under(pick(self.random, &["always", "eventually"])),
        };
        Property { bound: self.bound.clone(), claim: Claim::Ltl(formula) }
    }
}
