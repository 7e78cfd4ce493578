//! Checks each kind of certificate.

use super::Doubt;
use crate::budget::Meter;
use crate::model::{Certificate, Document};

/// Confirms that no run breaks `property`, with `sizes` contributors or with any number.
pub(super) fn check(
    document: &Document,
    property: usize,
    sizes: Option<&[u64]>,
    certificate: &Certificate,
    meter: &Meter,
) -> Result<(), Doubt> {
    Err(Doubt::Wrong(String::new()))
}
