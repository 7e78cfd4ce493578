//! Checks each kind of certificate.

mod absence;
mod basis;
mod cover;
mod fused;
pub(super) mod idling;
mod parts;
mod refutation;
pub(crate) mod regions;
pub(super) mod schemas;
pub(super) mod states;

use super::{Doubt, wrong};
use crate::budget::Meter;
use crate::model::{Body, Certificate, Document};

/// Confirms that no run breaks `property`, with `sizes` contributors or with any number.
pub(super) fn check(
    document: &Document,
    property: usize,
    sizes: Option<&[u64]>,
    certificate: &Certificate,
    meter: &Meter,
) -> Result<(), Doubt> {
    match (certificate, &document.body) {
        (Certificate::Basis(basis), Body::Net(net)) => basis::check(net, sizes, basis, meter),
        (Certificate::Fused(inner), Body::Net(net)) => {
            fused::check(net, &document.source, sizes, inner, meter)
        }
        (Certificate::Regions(proof), Body::Program(program)) => regions::check_program(
            (program, &program.properties[property]),
            sizes.into(),
            proof,
            meter,
        ),
        (Certificate::States(proof), Body::Program(program)) => {
            states::check((program, &program.properties[property]), sizes.into(), proof, meter)
        }
        (Certificate::Cover(_), Body::Program(program))
            if !(program.is_plain()
                && program.is_plain_property(&program.properties[property])) =>
        {
            Err(wrong!("a `cover` proves nothing of a model that knows its crowd"))
        }
        (Certificate::Schemas(proof), Body::Automaton(automaton)) => {
            let violation = automaton.specifications[property].violation;
            schemas::check(automaton, violation, sizes.map(|sizes| sizes[0]), proof, meter)
        }
        (Certificate::Regions(proof), Body::Net(net))
            if let Some(system) = net.counter_system(sizes, meter)? =>
        {
            regions::check(&system, None, proof, meter).map(drop)
        }
        (Certificate::Cover(_), Body::Net(net)) if !net.is_plain() => {
            Err(wrong!("a cover proves nothing of a net with transfers or upper bounds"))
        }
        (Certificate::Cover(nodes), body) => cover::check(body, property, sizes, nodes, meter),
        (Certificate::Absence(proof), Body::Lcs(lcs)) => {
            absence::check(lcs, &lcs.checks[property], &|_| true, proof, meter)
        }
        (Certificate::Refutation(proof), Body::Lcs(lcs)) => {
            refutation::check(lcs, &lcs.checks[property], proof, meter)
        }
        _ => Err(wrong!("this kind of certificate is for another format")),
    }
}

/// For each of `keys`, the `items` that have it.
fn grouped<'a, T>(
    keys: usize,
    items: impl IntoIterator<Item = &'a T>,
    key: impl Fn(&T) -> Option<usize>,
) -> Vec<Vec<&'a T>> {
    let mut groups = vec![Vec::new(); keys];
    for item in items {
        if let Some(key) = key(item) {
            groups[key].push(item);
        }
    }
    groups
}
