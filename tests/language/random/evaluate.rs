//! The values of expressions. An argument is not copied into a body, but evaluated where it stood.

use std::rc::Rc;

use super::ast::{Binder, Domain, Expr, Name, PARAMETERS, Type};
use super::state::{Instance, State};

pub struct Fault;

enum Meaning<'a> {
    Value(i64),
    /// The thread that a `for p` is at.
    Drafted(usize),
    Argument(&'a Expr, Scope<'a>),
}

struct Binding<'a> {
    name: Name,
    meaning: Meaning<'a>,
    outer: Option<Rc<Binding<'a>>>,
}

/// What an expression can see besides the state.
#[derive(Clone)]
pub struct Scope<'a> {
    pub instance: &'a Instance,
    pub mover: Option<usize>,
    names: Option<Rc<Binding<'a>>>,
}

#[derive(Clone, Copy)]
enum Store {
    Shared,
    Thread(usize),
    Draft,
}

/// A cell, or the first of an array.
#[derive(Clone, Copy)]
pub struct Place {
    store: Store,
    offset: usize,
    cells: usize,
    pub ty: Type,
}

impl Place {
    fn read(self, state: &State) -> i64 {
        match self.store {
            Store::Shared => state.shared[self.offset],
            Store::Thread(thread) => state.threads[thread].locals[self.offset],
            Store::Draft => state.draft[self.offset],
        }
    }

    pub fn write(self, state: &mut State, value: i64) -> Result<(), Fault> {
        match self.ty {
            Type::Nat if value < 0 => return Err(Fault),
            Type::Int(highest) if !(0..=highest).contains(&value) => return Err(Fault),
            _ => {}
        }
        match self.store {
            Store::Shared => state.shared[self.offset] = value,
            Store::Thread(thread) => state.thread_mut(thread).locals[self.offset] = value,
            Store::Draft => state.draft[self.offset] = value,
        }
        Ok(())
    }
}

impl<'a> Scope<'a> {
    pub fn new(instance: &'a Instance, mover: Option<usize>) -> Self {
        Scope { instance, mover, names: None }
    }

    fn bind(&self, name: Name, meaning: Meaning<'a>) -> Self {
        let binding = Binding { name, meaning, outer: self.names.clone() };
        Scope { names: Some(Rc::new(binding)), ..*self }
    }

    pub fn with_value(&self, name: Name, value: i64) -> Self {
        self.bind(name, Meaning::Value(value))
    }

    pub fn with_member(&self, name: Name, thread: usize) -> Self {
        self.with_value(name, thread as i64 + 1)
    }

    pub fn with_draft(&self, name: Name, thread: usize) -> Self {
        self.bind(name, Meaning::Drafted(thread))
    }

    /// The scope of a body that is called from here.
    pub fn call(&self, arguments: &'a [Expr]) -> Self {
        let body = Scope::new(self.instance, self.mover);
        PARAMETERS.into_iter().zip(arguments).fold(body, |body, (name, argument)| {
            body.bind(name, Meaning::Argument(argument, self.clone()))
        })
    }

    fn meaning(&self, name: Name) -> &Meaning<'a> {
        let mut bindings = std::iter::successors(self.names.as_ref(), |inner| inner.outer.as_ref());
        &bindings.find(|binding| binding.name == name).expect("the name is bound").meaning
    }

    fn thread(&self, expr: &'a Expr, state: &State) -> Result<usize, Fault> {
        (self.evaluate(expr, state)? as usize).checked_sub(1).ok_or(Fault)
    }

    fn locals_of(&self, owner: &'a Expr, state: &State) -> Result<Store, Fault> {
        if let Expr::Name(name) = owner {
            match self.meaning(name) {
                Meaning::Drafted(_) => return Ok(Store::Draft),
                Meaning::Argument(argument, caller) => return caller.locals_of(argument, state),
                Meaning::Value(_) => {}
            }
        }
        self.thread(owner, state).map(Store::Thread)
    }

    pub fn place(&self, expr: &'a Expr, state: &State) -> Result<Place, Fault> {
        let (store, variable) = match expr {
            Expr::Variable(local) if local.is_local => (Store::Thread(self.mover.unwrap()), local),
            Expr::Variable(shared) => (Store::Shared, shared),
            Expr::Field(owner, local) => (self.locals_of(owner, state)?, local),
            Expr::Index(array, index) => {
                let array = self.place(array, state)?;
                let index = usize::try_from(self.evaluate(index, state)?).ok();
                let index = index.filter(|&index| index < array.cells).ok_or(Fault)?;
                return Ok(Place { offset: array.offset + index, cells: 1, ..array });
            }
            Expr::Name(name) => match self.meaning(name) {
                Meaning::Argument(argument, caller) => return caller.place(argument, state),
                _ => panic!("`{name}` is no variable"),
            },
            _ => panic!("`{expr}` is no variable"),
        };
        Ok(Place { store, offset: variable.offset, cells: variable.cells, ty: variable.ty })
    }

    /// The contributors that `binder` ranges over.
    fn members(&self, binder: Binder) -> Vec<usize> {
        match binder.1 {
            Domain::Kind(kind) => self.instance.members(kind).collect(),
            Domain::Others(kind) => {
                self.instance.members(kind).filter(|&t| t != self.mover.unwrap()).collect()
            }
            Domain::Range(..) => panic!("a range has no members"),
        }
    }

    /// Those that pass `test`, which is evaluated for every one.
    pub fn select(
        &self,
        binder: Binder,
        test: Option<&'a Expr>,
        state: &State,
    ) -> Result<Vec<usize>, Fault> {
        let mut selected = Vec::new();
        for thread in self.members(binder) {
            let scope = self.with_member(binder.0, thread);
            if test.map_or(Ok(1), |test| scope.evaluate(test, state))? == 1 {
                selected.push(thread);
            }
        }
        Ok(selected)
    }

    fn is_at(&self, thread: usize, label: &str, state: &State) -> bool {
        let code = self.instance.model.code(self.instance.threads[thread]);
        code.labels_at(&state.threads[thread].path).any(|around| around == label)
    }

    fn quantify(
        &self,
        quantifier: &str,
        binder: Binder,
        body: &'a Expr,
        state: &State,
    ) -> Result<i64, Fault> {
        let (mut yes, mut no) = (0, 0);
        if let Binder(name, Domain::Range(low, high)) = binder {
            for value in low..=high {
                let holds = self.with_value(name, value).evaluate(body, state)?;
                (yes, no) = (yes + holds, no + 1 - holds);
                if matches!((quantifier, holds), ("forall", 0) | ("exists", 1)) {
                    break;
                }
            }
        } else {
            yes = self.select(binder, Some(body), state)?.len() as i64;
            no = self.members(binder).len() as i64 - yes;
        }
        Ok(match quantifier {
            "forall" => (no == 0).into(),
            "exists" => (yes > 0).into(),
            _ => yes,
        })
    }

    pub fn evaluate(&self, expr: &'a Expr, state: &State) -> Result<i64, Fault> {
        let value = |expr| self.evaluate(expr, state);
        Ok(match expr {
            Expr::Value(_, value) => *value,
            Expr::Variable(_) | Expr::Field(..) | Expr::Index(..) => {
                self.place(expr, state)?.read(state)
            }
            Expr::Name(name) => match self.meaning(name) {
                Meaning::Value(value) => *value,
                Meaning::Drafted(thread) => *thread as i64 + 1,
                Meaning::Argument(argument, caller) => caller.evaluate(argument, state)?,
            },
            Expr::Subject(subject) => self.instance.thread(*subject).unwrap() as i64 + 1,
            Expr::Myself => self.mover.unwrap() as i64 + 1,
            Expr::Parameter(parameter) => self.instance.parameters[*parameter],
            Expr::Size(kind) => self.instance.sizes[*kind] as i64,
            Expr::Sleepers(waitset) => state.sleepers(value(waitset)?).len() as i64,
            Expr::At(who, label) => self.is_at(self.thread(who, state)?, label, state).into(),
            Expr::Count(kind, label) => {
                self.instance.members(*kind).map(|t| i64::from(self.is_at(t, label, state))).sum()
            }
            Expr::Over(quantifier, binder, body) => {
                self.quantify(quantifier, *binder, body, state)?
            }
            Expr::Def(def, arguments) => {
                self.call(arguments).evaluate(&self.instance.model.defs[*def].1, state)?
            }
            Expr::If(parts) => value(&parts[2 - value(&parts[0])? as usize])?,
            Expr::Unary(_, operand) => 1 - value(operand)?,
            Expr::Binary(left, op, right) => match (*op, value(left)?) {
                ("and", 0) => 0,
                ("or", 1) | ("implies", 0) => 1,
                (op, left) => apply(left, op, value(right)?)?,
            },
        })
    }
}

fn apply(left: i64, op: &str, right: i64) -> Result<i64, Fault> {
    Ok(match op {
        "and" | "or" | "implies" => right,
        "+" => left + right,
        "-" => left - right,
        "*" => left * right,
        "/" | "%" if right == 0 => return Err(Fault),
        "/" => left.div_euclid(right),
        "%" => left.rem_euclid(right),
        "&" | "|" | "^" | "<<" | ">>" if left < 0 || right < 0 => return Err(Fault),
        "&" => left & right,
        "|" => left | right,
        "^" => left ^ right,
        "<<" => left << right,
        ">>" => left >> right,
        "==" | "iff" => (left == right).into(),
        "!=" => (left != right).into(),
        "<" => (left < right).into(),
        "<=" => (left <= right).into(),
        ">" => (left > right).into(),
        ">=" => (left >= right).into(),
        _ => panic!("`{op}` has no value in one state"),
    })
}
