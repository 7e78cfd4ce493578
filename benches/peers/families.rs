//! The scalable families: time and memory, and what ten times the size costs.

use crate::measure::{check, generated, memory, ratio, table, time};

pub const LARGE: [(&str, usize); 5] =
    [("relay", 10_000), ("workers", 10_000), ("cascade", 2000), ("ladder", 2000), ("filter", 2000)];

pub fn run() {
    let row = |&(family, size): &(&str, usize)| {
        let [small, large] =
            [size / 10, size].map(|size| check(&generated(&format!("{family} {size}")), &[]));
        let name = format!("`{family} {size}`");
        vec![
            name,
            large.verdicts().join(", "),
            time(large.seconds),
            memory(large.mebibytes),
            ratio(large.seconds / small.seconds),
        ]
    };
    let columns = ["system", "verdicts", "time", "memory", "against a tenth of the size"];
    table("Families", &columns, &LARGE.iter().map(row).collect::<Vec<_>>());
}
