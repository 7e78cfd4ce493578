//! What the test binaries share.

use std::ops::Range;

/// The seeds of a property test. `THRONG_CASES` sets their number, and `THRONG_SEED` the first.
pub fn seeds(default_count: u64) -> Range<u64> {
    let setting = |name| std::env::var(name).ok().map(|value| value.parse::<u64>().expect(name));
    let first = setting("THRONG_SEED").unwrap_or(0);
    first..first + setting("THRONG_CASES").unwrap_or(default_count)
}
