//! What the fuzz targets share.

use std::num::NonZeroUsize;
use std::time::Duration;

use throng::{Budget, CheckOptions, LoadOptions, Model, Standing};

pub fn brief() -> Budget {
    Budget::new().with_timeout(Duration::from_millis(30))
}

/// No input may panic. One that is a model gets a brief check, whose evidence must not be wrong.
pub fn read_and_check(name: &str, bytes: &[u8]) {
    let Ok(model) = Model::parse(name, bytes, &LoadOptions::default()) else { return };
    let mut options = CheckOptions::default();
    (options.budget, options.certify, options.threads) = (brief(), true, NonZeroUsize::new(1));
    let Ok(results) = model.check(&options) else { return };
    for confirmation in model.verify(&results, &brief()) {
        assert_ne!(confirmation.standing, Standing::Wrong, "{confirmation:?}");
    }
}
