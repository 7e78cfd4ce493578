//! Draws models that look like protocols: a known way into a section and out of it, among random
//! statements. Purely random processes mostly block at once, and need no fairness.

use fastrand::Rng;

use super::expressions::{Author, Item, View};
use super::statements::{Spot, set, simple};
use super::{CRITICAL, LEAVING, TRYING};
use crate::random::ast::{
    Action, Binder, Domain, Expr, Fairness, Model, Procedure, Process, Start, Statement, Type,
    Variable,
};
use crate::random::programs::{number, pick, plain, variables};

/// The first shared variable, and the first local of every contributor.
const BUSY: Expr = Expr::Variable(flag(false));
const MINE: Expr = Expr::Variable(flag(true));
const ANOTHER: Binder = Binder("p", Domain::Others(0));
const QUEUE: Expr = Expr::Value(Type::Waitset, 0);

const fn flag(is_local: bool) -> Variable {
    Variable { is_local, offset: 0, cells: 1, ty: Type::Bool, start: Start::Value(0) }
}

fn theirs() -> Expr {
    Expr::Name(ANOTHER.0).field(flag(true))
}

fn mark(place: &Expr, value: bool) -> Statement {
    set(place, Expr::Value(Type::Bool, value.into()))
}

fn count(counter: &Expr, op: &'static str) -> Statement {
    set(counter, counter.clone().join(op, number(1)))
}

fn until(condition: Expr) -> Statement {
    simple(Action::Await(condition))
}

fn atomic(block: Vec<Statement>) -> Statement {
    plain(Action::Atomic, vec![block])
}

fn branch(condition: Expr, then: Vec<Statement>, otherwise: Vec<Statement>) -> Statement {
    plain(Action::If(condition), vec![then, otherwise])
}

/// The way in, and the way out.
type Protocol = [Vec<Statement>; 2];

/// A model with no properties yet.
pub fn draw(random: &mut Rng) -> Model {
    draw_with(random, true)
}

/// One that adds only procedures, loops and operators to finite processes.
pub fn draw_finite(random: &mut Rng) -> Model {
    draw_with(random, false)
}

fn draw_with(random: &mut Rng, knows_its_crowd: bool) -> Model {
    let mut model = Model { knows_its_crowd, shared: vec![flag(false)], ..Model::default() };
    let mut author = Author { random, model: &mut model, defines: true };
    let kinds = pick(author.random, &[1, 1, 1, 1, 2]);
    for index in 0..kinds + usize::from(author.one_in(4)) {
        author.declare_process(index >= kinds);
    }
    let protocol = author.protocol();
    author.declare_extras();
    for index in 0..author.model.processes.len() {
        let protocol = if index == 0 { protocol.clone() } else { Protocol::default() };
        author.model.processes[index].body = author.body(index, protocol);
    }
    if model.knows_its_crowd && random.u8(..4) == 0 {
        super::mutation::mutate(random, &mut model);
    }
    model
}

impl Author<'_> {
    fn declare_process(&mut self, is_leader: bool) {
        use Fairness::{Strong, Unfair, Weak};
        let mut locals = vec![flag(true)];
        if self.one_in(3) {
            locals.push(Variable { offset: 1, ..variables(self.random, 1, true)[0] });
        } else if is_leader && self.model.knows_its_crowd {
            let ty = pick(self.random, &[Type::Nat, Type::Ref(0)]);
            locals.push(Variable { offset: 1, ty, ..flag(true) });
        }
        let sorts = [Unfair, Weak, Weak, Weak, Strong];
        let fairness = pick(self.random, &sorts[..4 + usize::from(self.model.knows_its_crowd)]);
        let labels = [TRYING, CRITICAL, LEAVING].map(String::from).into();
        self.model.processes.push(Process {
            is_leader,
            fairness,
            locals,
            body: Vec::new(),
            labels,
        });
    }

    fn declare(&mut self, ty: Type, cells: usize, start: Start) -> Expr {
        let offset = self.model.shared.iter().map(|variable| variable.cells).sum();
        let variable = Variable { is_local: false, offset, cells, ty, start };
        self.model.shared.push(variable);
        Expr::Variable(variable)
    }

    fn declare_waitset(&mut self) {
        let is_spurious = self.one_in(3);
        self.model.waitsets.push(is_spurious);
    }

    fn declare_parameter(&mut self) -> Expr {
        let (parameter, size) = (Expr::Parameter(self.model.parameters), Expr::Size(0));
        self.model.parameters += 1;
        let assumptions = [
            parameter.clone().join(">", number(0)),
            parameter.clone().join("<=", size.clone()),
            size.clone().join(">", number(2).join("*", parameter.clone())),
            parameter.clone().join("==", size.join("/", number(2))),
        ];
        if self.model.assumption.is_none() {
            self.model.assumption = assumptions.get(self.random.usize(..5)).cloned();
        }
        parameter
    }

    /// Things for the random statements to work on.
    fn declare_extras(&mut self) {
        for _ in 0..self.random.usize(1..3) {
            let cells = 1 + usize::from(self.one_in(4));
            let start = pick(self.random, &[Start::Value(0), Start::Value(0), Start::Any]);
            match self.random.u8(..if self.model.knows_its_crowd { 11 } else { 4 }) {
                0 | 1 => drop(self.declare(Type::Int(1), 2, Start::Value(0))),
                2 | 3 => drop(self.declare(Type::Int(3), 1, Start::Value(1))),
                4 => drop(self.declare(Type::Nat, cells, Start::Value(0))),
                5 => drop(self.declare(Type::Integer, 1, Start::Size(0))),
                6 | 7 => {
                    let kind = self.random.usize(..self.model.kinds());
                    self.declare(Type::Ref(kind), cells, start);
                }
                8 => drop(self.declare_parameter()),
                _ => self.declare_waitset(),
            }
        }
    }

    /// Takes `then` once `is_free`, blocked or asleep until then; and what wakes a sleeper.
    fn acquire(&mut self, is_free: Expr, mut then: Vec<Statement>) -> Protocol {
        if !self.model.knows_its_crowd || self.random.bool() {
            then.insert(0, until(is_free));
            return [vec![atomic(then)], Vec::new()];
        }
        self.declare_waitset();
        then.push(simple(Action::Break));
        let attempt = atomic(vec![branch(is_free, then, vec![simple(Action::Wait(QUEUE))])]);
        let wake = pick(self.random, &[Action::WakeOne(QUEUE), Action::WakeAll(QUEUE)]);
        [vec![plain(Action::Loop, vec![vec![attempt]])], vec![simple(wake)]]
    }

    fn lock(&mut self, is_free: Expr, take: Statement, give: Statement) -> Protocol {
        let [entry, mut exit] = self.acquire(is_free, vec![take]);
        exit.insert(0, give);
        [entry, if self.random.bool() { vec![atomic(exit)] } else { exit }]
    }

    fn protocol(&mut self) -> Protocol {
        let nobody = theirs().under("not").over("forall", ANOTHER);
        let is_trying = Some(Expr::Name(ANOTHER.0).at(TRYING));
        match self.random.u8(..if self.model.knows_its_crowd { 12 } else { 2 }) {
            0 => Protocol::default(),
            1 => self.lock(BUSY.under("not"), mark(&BUSY, true), mark(&BUSY, false)),
            2 => self.lock(nobody, mark(&MINE, true), mark(&MINE, false)),
            3 => {
                let start =
                    pick(self.random, &[Start::Value(1), Start::Value(2), Start::Parameter(0)]);
                if start == Start::Parameter(0) {
                    self.declare_parameter();
                }
                let permits = self.declare(Type::Nat, 1, start);
                let is_free = permits.clone().join(">", number(0));
                self.lock(is_free, count(&permits, "-"), count(&permits, "+"))
            }
            4 => {
                let owner = self.declare(Type::Ref(0), 1, Start::Value(0));
                let none = Expr::Value(Type::Ref(0), 0);
                let is_free = owner.clone().join("==", none.clone());
                let is_free = is_free.join("or", owner.clone().join("==", Expr::Myself));
                let blocks = [Expr::Name(ANOTHER.0), none].map(|next| vec![set(&owner, next)]);
                let hand_over = plain(Action::With(ANOTHER, is_trying), blocks.into());
                self.lock(is_free, set(&owner, Expr::Myself), hand_over)
            }
            5 => {
                let pass = vec![mark(&MINE, false), mark(&theirs(), true)];
                let blocks = vec![pass, vec![mark(&MINE, false)]];
                let pass = plain(Action::With(ANOTHER, is_trying), blocks);
                self.lock(MINE.join("or", nobody), mark(&MINE, true), pass)
            }
            6 => {
                let evict = plain(Action::For(ANOTHER, None), vec![vec![mark(&theirs(), false)]]);
                let steal = atomic(vec![evict, mark(&MINE, true)]);
                [vec![steal, until(MINE)], Vec::new()]
            }
            7 => {
                let retreat = vec![mark(&MINE, false), simple(Action::Goto(TRYING.into()))];
                let check = branch(nobody.under("not"), retreat, Vec::new());
                [vec![mark(&MINE, true), check], vec![mark(&MINE, false)]]
            }
            8 | 9 => self.barrier(),
            _ => self.quorum(),
        }
    }

    fn barrier(&mut self) -> Protocol {
        let arrived = self.declare(Type::Nat, 1, Start::Value(0));
        let [pass, mut release] = self.acquire(BUSY.join("!=", MINE), Vec::new());
        release.extend([set(&arrived, number(0)), set(&BUSY, BUSY.under("not"))]);
        let is_last = arrived.clone().join("==", Expr::Size(0));
        let arrive =
            vec![set(&MINE, BUSY), count(&arrived, "+"), branch(is_last, release, Vec::new())];
        [[vec![atomic(arrive)], pass].concat(), Vec::new()]
    }

    fn quorum(&mut self) -> Protocol {
        let votes = self.declare(Type::Nat, 1, Start::Value(0));
        let faulty = if self.random.bool() { self.declare_parameter() } else { number(1) };
        let half = Expr::Size(0).join("/", number(2));
        let needed =
            pick(self.random, &[half, faulty.clone(), Expr::Size(0).join("-", faulty.clone())]);
        let reaches = |heard: Expr| vec![until(heard.join(">", needed.clone()))];
        let branches = vec![reaches(votes.clone()), reaches(votes.clone().join("+", faulty))];
        let vote = atomic(vec![branch(
            MINE.under("not"),
            vec![mark(&MINE, true), count(&votes, "+")],
            vec![],
        )]);
        let withdraw = atomic(vec![mark(&MINE, false), count(&votes, "-")]);
        [
            vec![vote, plain(Action::Either(2), branches)],
            Vec::from_iter(self.random.bool().then_some(withdraw)),
        ]
    }

    /// Whether `block` can move into a procedure as it is.
    fn stands_alone(block: &[Statement]) -> bool {
        let text: String = block.iter().map(Statement::to_string).collect();
        !text.contains("goto") && !text.contains(" v") && !text.starts_with('v')
    }

    fn body(&mut self, index: usize, [entry, exit]: Protocol) -> Vec<Statement> {
        let process = &self.model.processes[index];
        let mut view = View::of_body(self.model, (!process.is_leader).then_some(index));
        view.items.extend(process.locals.iter().map(Item::variable));
        let in_loop = !self.one_in(4);
        let depth = if entry.is_empty() && index == 0 { 3 } else { pick(self.random, &[1, 2, 2]) };
        let spot = Spot { view, depth, in_loop, ..Spot::default() };
        let mut body = Vec::new();
        if in_loop && self.one_in(3) {
            let ways = [Action::Skip, Action::Break].map(|way| vec![simple(way)]);
            body.push(plain(Action::Either(0), ways.into()));
        }
        for (label, mut block) in [(TRYING, entry), (CRITICAL, Vec::new()), (LEAVING, exit)] {
            let mut label = Some(label.to_owned());
            if !block.is_empty() && Self::stands_alone(&block) && self.random.bool() {
                let labelled =
                    Statement { label: label.take(), ..plain(Action::Block, vec![block]) };
                block = vec![simple(Action::Call(self.model.procedures.len(), Vec::new()))];
                let procedure =
                    Procedure { parameters: 0, locals: Vec::new(), body: vec![labelled] };
                self.model.procedures.push(procedure);
            } else if self.one_in(if block.is_empty() { 2 } else { 6 }) {
                block.extend(self.block(&spot));
            } else if block.is_empty() {
                block.push(simple(Action::Skip));
            }
            body.push(Statement { label, ..plain(Action::Block, vec![block]) });
        }
        if in_loop { vec![plain(Action::Loop, vec![body])] } else { body }
    }
}
