//! Graphs, tables, exact numbers and linear programs. Nothing here knows a model.

pub(crate) mod graph;
mod index;
pub(crate) mod key_set;
pub(crate) mod linear;
pub(crate) mod lp;
pub(crate) mod polyhedron;
mod slots;
pub(crate) mod table;
pub(crate) mod tableau;

pub(crate) use index::typed_index;
