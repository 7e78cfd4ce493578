//! Small mistakes, which leave a model well-formed and its places where they were.

use fastrand::Rng;

use crate::random::ast::{Action, Binder, Domain, Expr, Fairness, Model, Statement, Type};

/// Makes one mistake, if the model offers any.
pub fn mutate(random: &mut Rng, model: &mut Model) {
    let mut census = Mutator { seen: 0, chosen: usize::MAX };
    census.model(model);
    Mutator { seen: 0, chosen: random.usize(..census.seen.max(1)) }.model(model);
}

/// Numbers the possible mistakes in the order of the tree, and makes the chosen one.
struct Mutator {
    seen: usize,
    chosen: usize,
}

impl Mutator {
    fn offer<T>(&mut self, place: &mut T, mistake: T) {
        if self.seen == self.chosen {
            *place = mistake;
        }
        self.seen += 1;
    }

    fn model(&mut self, model: &mut Model) {
        if model.assumption.is_some() {
            self.offer(&mut model.assumption, None);
        }
        for is_spurious in &mut model.waitsets {
            self.offer(is_spurious, !*is_spurious);
        }
        for process in &mut model.processes {
            match process.fairness {
                Fairness::Strong => self.offer(&mut process.fairness, Fairness::Weak),
                Fairness::Weak => self.offer(&mut process.fairness, Fairness::Unfair),
                Fairness::Unfair => {}
            }
            self.block(&mut process.body);
        }
        for (_, fairness) in model.properties.iter_mut().flat_map(|property| &mut property.bound) {
            if *fairness == Fairness::Strong {
                self.offer(fairness, Fairness::Weak);
            }
        }
        model.procedures.iter_mut().for_each(|procedure| self.block(&mut procedure.body));
        model.defs.iter_mut().for_each(|(_, body)| self.expression(body));
    }

    fn block(&mut self, block: &mut [Statement]) {
        for Statement { action, blocks, .. } in block {
            match action {
                Action::Assign(place, Some(value)) => {
                    self.expression(value);
                    self.offer(value, place.clone());
                }
                Action::Await(test)
                | Action::Assert(test)
                | Action::If(test)
                | Action::While(test) => {
                    self.expression(test);
                    self.offer(test, test.clone().under("not"));
                }
                Action::For(binder, test) | Action::With(binder, test) => {
                    self.binder(binder);
                    self.offer(test, None);
                }
                Action::Either(maybe @ 1..) => {
                    self.offer(maybe, 3);
                    self.offer(maybe, 0);
                }
                Action::WakeAll(waitset) => {
                    let fewer = Action::WakeOne(waitset.clone());
                    self.offer(action, fewer);
                }
                Action::WakeOne(_) => self.offer(action, Action::Skip),
                _ => {}
            }
            blocks.iter_mut().for_each(|block| self.block(block));
        }
    }

    fn binder(&mut self, Binder(_, domain): &mut Binder) {
        if let Domain::Others(kind) = *domain {
            self.offer(domain, Domain::Kind(kind));
        }
    }

    fn expression(&mut self, expr: &mut Expr) {
        const TWINS: [(&str, &str); 5] =
            [(">", ">="), ("<", "<="), ("==", "!="), ("and", "or"), ("forall", "exists")];
        let twin = |op: &str| {
            TWINS.iter().find_map(|&(a, b)| (op == a).then_some(b).or((op == b).then_some(a)))
        };
        match expr {
            Expr::Value(Type::Bool, value) => self.offer(value, 1 - *value),
            Expr::Unary(_, operand) => self.expression(operand),
            Expr::Binary(left, op, right) => {
                twin(op).into_iter().for_each(|twin| self.offer(op, twin));
                self.expression(left);
                self.expression(right);
            }
            Expr::Over(quantifier, binder, body) => {
                twin(quantifier).into_iter().for_each(|twin| self.offer(quantifier, twin));
                self.binder(binder);
                self.expression(body);
            }
            _ => {}
        }
    }
}
