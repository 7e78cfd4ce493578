//! Draws models in which contributors wait for a local that others keep changing. Whether a loop is
//! fair then depends on who is moved where, which counting the contributors does not show.

use fastrand::Rng;

use super::statements::{set, simple};
use super::{CRITICAL, LEAVING, TRYING};
use crate::random::ast::{
    Action, Binder, Domain, Expr, Fairness, Model, Process, Start, Statement, Type, Variable,
};
use crate::random::programs::{constant, number, pick, plain};

const SEAT: Variable =
    Variable { is_local: true, offset: 0, cells: 1, ty: Type::Int(2), start: Start::Value(0) };
const CHOSEN: Variable = Variable { is_local: false, ty: Type::Ref(0), ..SEAT };
const QUEUE: Expr = Expr::Value(Type::Waitset, 0);

fn is_seated(random: &mut Rng, seat: Expr) -> Expr {
    seat.join(pick(random, &["==", "==", "!="]), constant(random, SEAT.ty))
}

/// One step that moves contributors from seat to seat.
fn juggle(random: &mut Rng, is_leader: bool) -> Statement {
    let mut act = |name| {
        let domain = if is_leader || random.bool() { Domain::Kind(0) } else { Domain::Others(0) };
        let (binder, seat) = (Binder(name, domain), Expr::Name(name).field(SEAT));
        let next = seat.clone().join("+", number(1)).join("%", number(random.i64(2..4)));
        let values = [next, constant(random, SEAT.ty)];
        let mut block = vec![set(&seat, pick(random, &values))];
        let is_new = Expr::Name(name).join("!=", Expr::Variable(CHOSEN));
        let tests = [
            None,
            Some(is_new),
            Some(is_seated(random, seat.clone())),
            Some(is_seated(random, seat)),
        ];
        let test = pick(random, &tests);
        match random.u8(..8) {
            0 | 1 => return plain(Action::For(binder, test), vec![block]),
            2 => return simple(Action::WakeOne(QUEUE)),
            3 => block.push(set(&Expr::Variable(CHOSEN), Expr::Name(name))),
            _ => {}
        }
        let otherwise = random.bool().then(|| vec![simple(Action::Skip)]);
        plain(Action::With(binder, test), [block].into_iter().chain(otherwise).collect())
    };
    let acts = [act("p"), act("q")];
    plain(Action::Atomic, vec![acts[..random.usize(1..3)].into()])
}

fn process(random: &mut Rng, is_leader: bool, steps: [Statement; 3]) -> Process {
    let labels = [TRYING, CRITICAL, LEAVING].map(String::from);
    let labelled = |(step, label): (_, &String)| Statement { label: Some(label.clone()), ..step };
    let mut body = steps.into_iter().zip(&labels).map(labelled).collect();
    if is_leader || random.bool() {
        body = vec![plain(Action::Loop, vec![body])];
    }
    let start = if is_leader { SEAT.start } else { pick(random, &[SEAT.start, Start::Any]) };
    let fairness = pick(random, &[Fairness::Weak, Fairness::Strong]);
    Process {
        is_leader,
        fairness,
        locals: vec![Variable { start, ..SEAT }],
        body,
        labels: labels.into(),
    }
}

/// A model with no properties yet.
pub fn draw(random: &mut Rng) -> Model {
    let (seat, skip) = (Expr::Variable(SEAT), simple(Action::Skip));
    let entry = simple(Action::Await(is_seated(random, seat.clone())));
    let hope = simple(Action::Await(is_seated(random, seat.clone())));
    let or_hope = plain(Action::Either(2), vec![vec![entry.clone()], vec![hope]]);
    let entry = pick(random, &[entry.clone(), entry, or_hope]);
    let has_leader = random.u8(..4) > 0;
    let work = if has_leader && random.bool() { skip.clone() } else { juggle(random, false) };
    let exits = [skip.clone(), set(&seat, constant(random, SEAT.ty)), simple(Action::Wait(QUEUE))];
    let exit = pick(random, &exits);
    let mut processes = vec![process(random, false, [entry, work, exit])];
    if has_leader {
        let steps = [juggle(random, true), juggle(random, true), skip];
        processes.push(process(random, true, steps));
    }
    let (shared, waitsets) = (vec![CHOSEN], vec![random.bool()]);
    Model { knows_its_crowd: true, shared, waitsets, processes, ..Model::default() }
}
