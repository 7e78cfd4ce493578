//! Checks a certificate that speaks of a net's [`Fused`] form.

use crate::budget::Meter;
use crate::evidence::{Doubt, wrong};
use crate::model::fused::Fused;
use crate::model::net::Net;
use crate::model::{Body, Certificate, Document, Source};

pub(super) fn check(
    net: &Net,
    source: &Source,
    sizes: Option<&[u64]>,
    inner: &Certificate,
    meter: &Meter,
) -> Result<(), Doubt> {
    let fused = Fused::new(net, 1, meter)?.ok_or_else(|| wrong!("the net has nothing to fuse"))?;
    let document = Document {
        source: source.clone(),
        body: Body::Net(fused.net),
        warnings: Vec::new(),
        settings: Default::default(),
    };
    super::check(&document, 0, sizes, inner, meter)
}
