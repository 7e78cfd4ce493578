//! Checks each kind of certificate.

mod basis;
mod fused;

use super::Doubt;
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
        _ => Err(Doubt::Wrong(String::new())),
    }
}
