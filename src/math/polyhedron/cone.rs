//! One half of a double description: the lines and extreme rays of a cone, which can be cut by one
//! more constraint (Motzkin's method, with the combinatorial test of adjacency).
//!
//! A vector is a [`Form`] whose constant is one more coordinate. Since constraints and generators
//! are dual, the same code adds a generator to a cone of constraints.

use smallvec::SmallVec;

use crate::budget::{Meter, Stop};
use crate::math::linear::{Form, Var, narrow};

/// A hull that has blown up to this size is given up, before it takes the memory of other work.
const MOST_RAYS: usize = 30_000;

/// Which of the cuts so far a ray lies on.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Incidence(SmallVec<[u64; 2]>);

impl Incidence {
    pub(super) fn set(&mut self, bit: usize) {
        if self.0.len() <= bit / 64 {
            self.0.resize(bit / 64 + 1, 0);
        }
        self.0[bit / 64] |= 1 << (bit % 64);
    }

    pub(super) fn ones(&self) -> impl Iterator<Item = usize> + '_ {
        self.0.iter().enumerate().flat_map(|(index, &word)| {
            let rest = |&word: &u64| Some(word & word.wrapping_sub(1)).filter(|&rest| rest != 0);
            std::iter::successors(Some(word).filter(|&word| word != 0), rest)
                .map(move |word| 64 * index + word.trailing_zeros() as usize)
        })
    }

    pub(super) fn count(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    #[inline]
    pub(super) fn is_within(&self, other: &Self) -> bool {
        self.0.iter().enumerate().all(|(index, word)| word & !other.0.get(index).unwrap_or(&0) == 0)
    }

    #[inline]
    fn shared_count(&self, other: &Self) -> usize {
        self.0.iter().zip(&other.0).map(|(a, b)| (a & b).count_ones() as usize).sum()
    }

    fn shared(&self, other: &Self) -> Self {
        Incidence(self.0.iter().zip(&other.0).map(|(a, b)| a & b).collect())
    }
}

#[derive(Clone, Debug)]
pub(super) struct Ray {
    pub vector: Form,
    pub incidence: Incidence,
    /// For a constraint: whether it is one of the bounds that hold in any case.
    pub is_bound: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Cone {
    pub(super) lines: Vec<Form>,
    pub(super) rays: Vec<Ray>,
    /// How many cuts the incidences count.
    pub(super) cuts: usize,
    /// The dimension that those cuts act in, apart from the lines.
    pub(super) rank: usize,
}

/// One vector spread out, for taking many products with it.
#[derive(Default)]
pub(crate) struct Spread(Vec<i64>);

impl Spread {
    /// The product of `vector` with each of `others`.
    pub(crate) fn products<'a>(
        &mut self,
        vector: &Form,
        others: impl Iterator<Item = &'a Form>,
        meter: &Meter,
    ) -> Result<Vec<i64>, Stop> {
        let length = vector.terms().last().map_or(0, |term| term.0.index() + 1);
        self.0.resize(self.0.len().max(length), 0);
        vector.terms().iter().for_each(|&(var, value)| self.0[var.index()] = value);
        let mut work = vector.terms().len();
        let product = |other: &Form| {
            work += 2 + other.terms().len();
            let mut sum = i128::from(vector.constant) * i128::from(other.constant);
            for &(var, value) in other.terms() {
                let term =
                    i128::from(self.0.get(var.index()).copied().unwrap_or(0)) * i128::from(value);
                sum = sum.saturating_add(term);
            }
            narrow(sum)
        };
        let products = others.map(product).collect();
        vector.vars().for_each(|var| self.0[var.index()] = 0);
        meter.tick(2 + work / 12)?;
        products
    }
}

impl Cone {
    /// The generators after `update`, with a line as two rays; see [`Form::before`].
    pub(crate) fn images(
        &self,
        update: &[(Var, Form)],
        spread: &mut Spread,
        meter: &Meter,
    ) -> Result<Vec<Form>, Stop> {
        let lines = self.lines.iter().flat_map(|line| [line.clone(), line.negated()]);
        let mut images: Vec<_> = self.rays().cloned().chain(lines).collect();
        meter.tick(4 + images.len() * (1 + update.len() / 2))?;
        let values = update.iter().map(|(_, new)| spread.products(new, images.iter(), meter));
        let values: Vec<_> = values.collect::<Result<_, _>>()?;
        for ((var, _), values) in update.iter().zip(values) {
            images.iter_mut().zip(values).for_each(|(image, value)| image.set(*var, value));
        }
        Ok(images)
    }

    /// The rays. As generators, those with a constant are points, which it is the denominator of.
    pub(crate) fn rays(&self) -> impl Iterator<Item = &Form> {
        self.rays.iter().map(|ray| &ray.vector)
    }

    /// As the generators of a polyhedron.
    pub(crate) fn is_empty(&self) -> bool {
        self.rays().all(|ray| ray.constant == 0)
    }

    /// The part in which the product with `cut` is at least 0, or is 0; `None` if that is all of it.
    pub(crate) fn cut(
        &self,
        cut: &Form,
        is_equation: bool,
        spread: &mut Spread,
        meter: &Meter,
    ) -> Result<Option<Cone>, Stop> {
        let products = spread.products(cut, self.lines.iter().chain(self.rays()), meter)?;
        let (of_lines, of_rays) = products.split_at(self.lines.len());
        let crossing = (0..self.lines.len()).filter(|&line| of_lines[line] != 0);
        if let Some(line) = crossing.min_by_key(|&line| self.lines[line].terms().len()) {
            return self.cut_line(line, (of_lines, of_rays), is_equation, meter).map(Some);
        }
        let is_kept = |product: i64| product == 0 || (product > 0 && !is_equation);
        if of_rays.iter().all(|&product| is_kept(product)) {
            return Ok(None);
        }
        meter.tick(4 + self.rays.len())?;
        let mut rays = Vec::with_capacity(self.rays.len());
        for (ray, &product) in
            self.rays.iter().zip(of_rays).filter(|&(_, &product)| is_kept(product))
        {
            rays.push(ray.clone());
            if product == 0 {
                rays.last_mut().expect("it was just added").incidence.set(self.cuts);
            }
        }
        let above = Vec::from_iter((0..self.rays.len()).filter(|&ray| of_rays[ray] > 0));
        for below in (0..self.rays.len()).filter(|&ray| of_rays[ray] < 0) {
            let (low, mut work) = (&self.rays[below], above.len());
            // Only a ray that shares enough with this one can be its neighbour, or stand in between.
            let mut near = None;
            for &other in &above {
                let high = &self.rays[other];
                if low.incidence.shared_count(&high.incidence) + 2 < self.rank {
                    continue;
                }
                let near = near.get_or_insert_with(|| {
                    work += self.rays.len();
                    let is_near = |&ray: &usize| {
                        ray != below
                            && low.incidence.shared_count(&self.rays[ray].incidence) + 2
                                >= self.rank
                    };
                    Vec::from_iter((0..self.rays.len()).filter(is_near))
                });
                let mut incidence = low.incidence.shared(&high.incidence);
                work += near.len();
                if near
                    .iter()
                    .all(|&ray| ray == other || !incidence.is_within(&self.rays[ray].incidence))
                {
                    incidence.set(self.cuts);
                    let vector = low.vector.blend(of_rays[other], &high.vector, -of_rays[below])?;
                    rays.push(Ray { vector, incidence, is_bound: false });
                    work += 32;
                }
            }
            meter.tick(1 + work * (1 + self.cuts / 256) / 8)?;
            if rays.len() > MOST_RAYS {
                return Err(Stop::limit("a polyhedron has grown too large"));
            }
        }
        Ok(Some(Cone { lines: self.lines.clone(), rays, cuts: self.cuts + 1, rank: self.rank }))
    }

    /// The cut crosses `line`. Moved along that, all else comes to lie on the cut.
    fn cut_line(
        &self,
        line: usize,
        (of_lines, of_rays): (&[i64], &[i64]),
        is_equation: bool,
        meter: &Meter,
    ) -> Result<Cone, Stop> {
        meter.tick(4 + 3 * (self.lines.len() + self.rays.len()))?;
        let pivot =
            if of_lines[line] > 0 { self.lines[line].clone() } else { self.lines[line].negated() };
        let moved = |vector: &Form, product: i64| match product {
            0 => Ok(vector.clone()),
            _ => vector.blend(of_lines[line].abs(), &pivot, -product),
        };
        let others = (0..self.lines.len()).filter(|&other| other != line);
        let lines = others
            .map(|other| moved(&self.lines[other], of_lines[other]))
            .collect::<Result<_, _>>()?;
        let mut cone = Cone { lines, rays: Vec::new(), cuts: self.cuts, rank: self.rank };
        for (ray, &product) in self.rays.iter().zip(of_rays) {
            let (vector, incidence) = (moved(&ray.vector, product)?, ray.incidence.clone());
            cone.rays.push(Ray { vector, incidence, is_bound: ray.is_bound && product == 0 });
        }
        if !is_equation {
            cone.rays.iter_mut().for_each(|ray| ray.incidence.set(self.cuts));
            let mut incidence = Incidence::default();
            (0..self.cuts).for_each(|earlier| incidence.set(earlier));
            cone.rays.push(Ray { vector: pivot, incidence, is_bound: false });
            (cone.cuts, cone.rank) = (self.cuts + 1, self.rank + 1);
        }
        Ok(cone)
    }
}
