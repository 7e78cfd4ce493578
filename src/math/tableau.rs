//! A small set of linear constraints that can be added to, and is always known to have a rational
//! solution or not. It is dense, and cheap to copy for the sake of one question.
//!
//! This is the dual simplex method with no objective, on rows of integers that each have their own
//! denominator. It ends because both choices of a pivot go by the least index (Bland).

use std::rc::Rc;

use num_integer::Integer;

use super::linear::{Form, Var, narrow, overflow};
use crate::budget::{Meter, Stop};

/// Each row is its denominator, its constant, and a coefficient for each column.
const DENOMINATOR: usize = 0;
const CONSTANT: usize = 1;
const COLUMNS: usize = 2;

#[derive(Clone, Debug)]
pub(crate) struct Tableau {
    /// Ascending, each with whether it may be negative. Any other variable is 0.
    vars: Rc<[(Var, bool)]>,
    cells: Vec<i64>,
    /// The unknown of each row and of each column: a position in `vars`, or else a slack.
    rows: Vec<u32>,
    columns: Vec<u32>,
    /// For each of `vars` its column, or the number of columns plus its row.
    homes: Vec<u32>,
    slacks: u32,
    is_feasible: bool,
}

impl Tableau {
    /// No constraints, except that each variable is at least 0 unless it `is_free`.
    pub(crate) fn new(vars: impl IntoIterator<Item = Var>, is_free: impl Fn(Var) -> bool) -> Self {
        let mut vars: Vec<_> = vars.into_iter().map(|var| (var, is_free(var))).collect();
        vars.sort_unstable();
        vars.dedup();
        let columns: Vec<_> = (0..vars.len() as u32).collect();
        let (cells, rows, homes, slacks) =
            (Vec::new(), Vec::new(), columns.clone(), vars.len() as u32);
        Tableau { vars: vars.into(), cells, rows, columns, homes, slacks, is_feasible: true }
    }

    pub(crate) fn is_feasible(&self) -> bool {
        self.is_feasible
    }

    /// `form` without the variables that are not among its own.
    pub(crate) fn restricted(&self, form: &Form) -> Form {
        form.restricted(|var| self.vars.binary_search_by_key(&var, |var| var.0).is_ok())
    }

    /// Adds `form ≥ 0`, and says whether there is still a solution.
    pub(crate) fn add(&mut self, form: &Form, meter: &Meter) -> Result<bool, Stop> {
        if self.is_feasible {
            let row = self.row_of(form, meter)?;
            self.add_row(row, meter)?;
        }
        Ok(self.is_feasible)
    }

    pub(crate) fn add_all<'a>(
        &mut self,
        forms: impl IntoIterator<Item = &'a Form>,
        meter: &Meter,
    ) -> Result<bool, Stop> {
        for form in forms {
            if !self.add(form, meter)? {
                break;
            }
        }
        Ok(self.is_feasible)
    }

    /// Adds `form = 0`, and says whether there is still a solution.
    pub(crate) fn add_equation(&mut self, form: &Form, meter: &Meter) -> Result<bool, Stop> {
        if !self.is_feasible {
            return Ok(false);
        }
        let row = self.row_of(form, meter)?;
        let used = (0..self.columns.len()).filter(|&column| row[COLUMNS + column] != 0);
        let Some(column) = used.min_by_key(|&column| !self.is_free(self.columns[column])) else {
            self.is_feasible = row[CONSTANT] == 0;
            return Ok(self.is_feasible);
        };
        self.push(&row);
        self.pivot(self.rows.len() - 1, column, meter)?;
        // Its slack is now that column, and stays 0.
        let width = self.width();
        self.cells.chunks_mut(width).for_each(|row| row[COLUMNS + column] = 0);
        self.repair(meter)?;
        Ok(self.is_feasible)
    }

    /// A copy with `forms` added, unless that has no solution.
    pub(crate) fn with<'a>(
        &self,
        forms: impl IntoIterator<Item = &'a Form>,
        meter: &Meter,
    ) -> Result<Option<Self>, Stop> {
        let mut copy = self.copy(meter)?;
        Ok(copy.add_all(forms, meter)?.then_some(copy))
    }

    /// Whether some solution has `form ≥ 0`.
    pub(crate) fn allows(&self, form: &Form, meter: &Meter) -> Result<bool, Stop> {
        let row = self.row_of(form, meter)?;
        if !self.is_feasible || row[CONSTANT] >= 0 {
            return Ok(self.is_feasible);
        }
        if self.entering(&row).is_none() {
            return Ok(false);
        }
        let mut copy = self.copy(meter)?;
        copy.add_row(row, meter)?;
        Ok(copy.is_feasible)
    }

    /// Whether every integer solution has `form ≥ 0`, as far as rational ones can tell.
    pub(crate) fn implies(&self, form: &Form, meter: &Meter) -> Result<bool, Stop> {
        Ok(!self.allows(&form.complement(), meter)?)
    }

    /// The value of `form` in one solution, as a numerator and a positive denominator.
    pub(crate) fn value(&self, form: &Form) -> Result<(i64, i64), Stop> {
        let (mut numerator, mut denominator) = (form.constant, 1);
        for &(var, factor) in form.terms() {
            let Some(Err(row)) = self.home(var) else { continue };
            let common = narrow(i128::from(denominator).lcm(&row[DENOMINATOR].into()))?;
            let term = narrow(i128::from(factor) * i128::from(row[CONSTANT]))?;
            let scaled = |value: i64, own: i64| i128::from(value) * i128::from(common / own);
            numerator = narrow(scaled(numerator, denominator) + scaled(term, row[DENOMINATOR]))?;
            denominator = common;
        }
        Ok((numerator, denominator))
    }

    /// The solution at hand, times a common denominator, which is its constant.
    pub(crate) fn point(&self) -> Result<Form, Stop> {
        let values = self.vars.iter().map(|&(var, _)| Ok((var, self.value(&Form::var(var, 0))?)));
        let values: Vec<_> = values.collect::<Result<_, Stop>>()?;
        let common = values.iter().try_fold(1, |common: i64, (_, value)| {
            narrow(i128::from(common).lcm(&value.1.into()))
        })?;
        let scaled = |(var, (numerator, denominator)): (Var, (i64, i64))| {
            (var, i128::from(numerator) * i128::from(common / denominator))
        };
        Form::sum(values.into_iter().map(scaled), common.into())
    }

    /// A part whose solution at hand breaks each of `guards`, which are conjunctions, if there is one.
    pub(crate) fn avoiding(&self, guards: &[&[Form]], meter: &Meter) -> Result<Option<Self>, Stop> {
        let mut guards = guards.to_vec();
        guards.sort_by_key(|guard| guard.len());
        let mut open = Vec::from_iter(self.is_feasible.then(|| self.clone()));
        while let Some(mut tableau) = open.pop() {
            let Some(guard) = tableau.first_not_broken(&guards, meter)? else {
                return Ok(Some(tableau));
            };
            for form in guard {
                open.extend(tableau.with([&form.complement()], meter)?);
                if !tableau.add(form, meter)? {
                    break;
                }
            }
        }
        Ok(None)
    }

    /// The solution at hand breaks all of `guards`. This keeps those that break them in the same way.
    pub(crate) fn breaking(&self, guards: &[&[Form]], meter: &Meter) -> Result<Self, Stop> {
        let mut part = self.clone();
        for guard in guards {
            if part.with(*guard, meter)?.is_some() {
                for form in guard.iter().rev() {
                    if self.breaks(form)? {
                        part.add(&form.complement(), meter)?;
                        break;
                    }
                }
            }
        }
        Ok(part)
    }

    fn breaks(&self, form: &Form) -> Result<bool, Stop> {
        self.value(form).map(|(numerator, denominator)| numerator <= -denominator)
    }

    /// A guard of which the solution at hand breaks no constraint by 1 or more.
    fn first_not_broken<'g>(
        &self,
        guards: &[&'g [Form]],
        meter: &Meter,
    ) -> Result<Option<&'g [Form]>, Stop> {
        'guards: for &guard in guards {
            for form in guard {
                meter.tick(1 + form.terms().len() / 2)?;
                if self.breaks(form)? {
                    continue 'guards;
                }
            }
            return Ok(Some(guard));
        }
        Ok(None)
    }

    /// The values of `axes` at the first integer solution after `after`, in lexicographic order.
    /// No axis may be negative, and together they must fix every variable.
    pub(crate) fn next_point(
        &self,
        axes: &[Form],
        after: Option<&[i64]>,
        meter: &Meter,
    ) -> Result<Option<Vec<i64>>, Stop> {
        let Some((axis, rest)) = axes.split_first() else {
            return Ok((self.is_feasible && after.is_none()).then(Vec::new));
        };
        let mut from = after.map_or(0, |after| after[0]);
        while let Some(value) = self.least(axis, from, meter)? {
            let mut fixed = self.copy(meter)?;
            let after = after.filter(|after| after[0] == value).map(|after| &after[1..]);
            if fixed.add_equation(&Form::combination([(1, axis)], -value)?, meter)?
                && let Some(tail) = fixed.next_point(rest, after, meter)?
            {
                return Ok(Some([value].into_iter().chain(tail).collect()));
            }
            from = value.checked_add(1).ok_or_else(overflow)?;
        }
        Ok(None)
    }

    /// The least integer, from `from` on, that is at least the value of `axis` in such a solution.
    fn least(&self, axis: &Form, from: i64, meter: &Meter) -> Result<Option<i64>, Stop> {
        let Some(above) = self.with([&Form::combination([(1, axis)], -from)?], meter)? else {
            return Ok(None);
        };
        let (numerator, denominator) = above.value(axis)?;
        let (mut low, mut high) = (from, Integer::div_ceil(&numerator, &denominator));
        while low < high {
            let middle = low + (high - low) / 2;
            match above.allows(&Form::combination([(-1, axis)], middle)?, meter)? {
                true => high = middle,
                false => low = middle + 1,
            }
        }
        Ok(Some(low))
    }

    fn copy(&self, meter: &Meter) -> Result<Self, Stop> {
        meter.tick(6 + self.cells.len() / 64)?;
        Ok(self.clone())
    }

    fn width(&self) -> usize {
        COLUMNS + self.columns.len()
    }

    fn is_free(&self, unknown: u32) -> bool {
        self.vars.get(unknown as usize).is_some_and(|var| var.1)
    }

    /// The column of `var`, or else its row; `None` if it is 0.
    fn home(&self, var: Var) -> Option<Result<usize, &[i64]>> {
        let home = self.homes[self.vars.binary_search_by_key(&var, |var| var.0).ok()?] as usize;
        Some(match home.checked_sub(self.columns.len()) {
            Some(row) => Err(&self.cells[row * self.width()..][..self.width()]),
            None => Ok(home),
        })
    }

    /// `form` in terms of the columns.
    fn row_of(&self, form: &Form, meter: &Meter) -> Result<Vec<i64>, Stop> {
        let mut row = vec![0; self.width()];
        (row[DENOMINATOR], row[CONSTANT]) = (1, form.constant);
        meter.tick(2 + form.terms().len() * (1 + self.width() / 64))?;
        for &(var, factor) in form.terms() {
            let factor = narrow(i128::from(factor) * i128::from(row[DENOMINATOR]))?;
            match self.home(var) {
                Some(Ok(column)) => {
                    row[COLUMNS + column] =
                        narrow(i128::from(row[COLUMNS + column]) + i128::from(factor))?;
                }
                Some(Err(other)) => add_multiple(&mut row, factor, other)?,
                None => {}
            }
        }
        Ok(row)
    }

    fn push(&mut self, row: &[i64]) {
        self.cells.extend_from_slice(row);
        self.rows.push(self.slacks);
        self.slacks += 1;
    }

    fn add_row(&mut self, row: Vec<i64>, meter: &Meter) -> Result<(), Stop> {
        let may_fall =
            |(&factor, &unknown): (&i64, &u32)| factor < 0 || (factor > 0 && self.is_free(unknown));
        if row[CONSTANT] < 0 || row[COLUMNS..].iter().zip(&self.columns).any(may_fall) {
            self.push(&row);
            self.repair(meter)?;
        }
        Ok(())
    }

    /// The column by which `row` can be raised.
    fn entering(&self, row: &[i64]) -> Option<usize> {
        let can_raise = |&column: &usize| {
            row[COLUMNS + column] > 0
                || (row[COLUMNS + column] < 0 && self.is_free(self.columns[column]))
        };
        (0..self.columns.len()).filter(can_raise).min_by_key(|&column| self.columns[column])
    }

    fn repair(&mut self, meter: &Meter) -> Result<(), Stop> {
        let width = self.width();
        loop {
            let is_broken = |&row: &usize| {
                self.cells[row * width + CONSTANT] < 0 && !self.is_free(self.rows[row])
            };
            let Some(row) =
                (0..self.rows.len()).filter(is_broken).min_by_key(|&row| self.rows[row])
            else {
                return Ok(());
            };
            let Some(column) = self.entering(&self.cells[row * width..][..width]) else {
                self.is_feasible = false;
                return Ok(());
            };
            self.pivot(row, column, meter)?;
        }
    }

    /// Solves `row` for the unknown of `column`, and puts that into the other rows.
    fn pivot(&mut self, row: usize, column: usize, meter: &Meter) -> Result<(), Stop> {
        let (width, at) = (self.width(), COLUMNS + column);
        meter.tick(3 + self.cells.len() / 48)?;
        let (before, rest) = self.cells.split_at_mut(row * width);
        let (solved, after) = rest.split_at_mut(width);
        let (factor, denominator) = (solved[at], solved[DENOMINATOR]);
        solved.iter_mut().for_each(|cell| *cell *= -factor.signum());
        (solved[DENOMINATOR], solved[at]) = (factor.abs(), denominator * factor.signum());
        for other in before.chunks_mut(width).chain(after.chunks_mut(width)) {
            let factor = std::mem::take(&mut other[at]);
            if factor != 0 {
                add_multiple(other, factor, solved)?;
            }
        }
        std::mem::swap(&mut self.rows[row], &mut self.columns[column]);
        for (unknown, home) in
            [(self.rows[row], self.columns.len() + row), (self.columns[column], column)]
        {
            if let Some(slot) = self.homes.get_mut(unknown as usize) {
                *slot = home as u32;
            }
        }
        Ok(())
    }
}

/// Adds `factor` times the value of `other` to the numerator of `row`.
#[inline]
fn add_multiple(row: &mut [i64], factor: i64, other: &[i64]) -> Result<(), Stop> {
    let scale = i128::from(other[DENOMINATOR]);
    row[DENOMINATOR] = narrow(i128::from(row[DENOMINATOR]) * scale)?;
    for (cell, &value) in row[CONSTANT..].iter_mut().zip(&other[CONSTANT..]) {
        if value != 0 || scale != 1 {
            *cell = narrow(i128::from(*cell) * scale + i128::from(factor) * i128::from(value))?;
        }
    }
    if row[DENOMINATOR] > 1 {
        reduce(row);
    }
    Ok(())
}

/// Divides by the greatest common divisor.
#[inline]
fn reduce(row: &mut [i64]) {
    let mut divisor = 0;
    for value in row.iter().filter(|&&value| value != 0) {
        divisor = value.gcd(&divisor);
        if divisor == 1 {
            return;
        }
    }
    if divisor > 1 {
        row.iter_mut().for_each(|value| *value /= divisor);
    }
}
