//! `.throng` models: the examples, the same at larger constants, and large hubs.

use crate::hard::{AUTO_COLUMNS, against_single_engines};
use crate::measure::{Measured, check, examples, file, memory, stem, table, time};

/// Three leaders that each count to `limit`, so that the hub has its cube for a size.
pub fn counters(limit: u32, wrap: bool) -> String {
    let counter = |name: &str| {
        let step = match wrap {
            true => format!("{name} = ({name} + 1) % {limit}"),
            false => format!("atomic {{ await {name} < {limit} - 1; {name} = {name} + 1 }}"),
        };
        format!("shared {name}: 0..{limit} - 1 = 0\nleader Count_{name} {{ loop {{ {step} }} }}\n")
    };
    ["a", "b", "c"].map(counter).concat() + &format!("invariant safe: a + b + c < 3 * {limit}\n")
}

const READERS: &str = "contributor Reader { loop { await a == b; await b == c; a = 0 } }\n";
const HOLDERS: &str = "shared held: bool = false
contributor Holder { loop { atomic { await not held; held = true }; held = false } }\n";

const LARGER: [(&str, &str); 7] = [
    ("in_flight_overflow", "LARGEST=31"),
    ("job_queue_lost_wakeup", "CAPACITY=16"),
    ("overflow_filter", "STAGES=9"),
    ("readers_writers", "MAX_READERS=30"),
    ("refcount_use_after_free", "MAX_REFS=20"),
    ("semaphore_pool", "SLOTS=5"),
    ("seqlock_wraparound", "WRAP=256"),
];

pub fn run() {
    let models: Vec<_> =
        examples().into_iter().filter(|path| path.extension() == Some("throng".as_ref())).collect();
    let rows = models.iter().map(|model| {
        against_single_engines(&stem(model), model, &["saturation", "forward", "backward"])
    });
    table(
        "`auto` beside the single engines, on the examples",
        &AUTO_COLUMNS,
        &rows.collect::<Vec<_>>(),
    );

    let figures = |name: String, run: Measured| {
        let open = run.verdicts().iter().filter(|verdict| *verdict == "unknown").count();
        vec![name, time(run.seconds), memory(run.mebibytes), open.to_string()]
    };
    let larger = LARGER.iter().map(|(name, setting)| {
        let model =
            models.iter().find(|model| stem(model) == *name).expect("the example is shipped");
        figures(
            format!("{name}, `{setting}`"),
            check(model, &["--set", setting, "--timeout", "60"]),
        )
    });
    let large = [
        ("a million hub states, repeatable steps", READERS),
        ("two million hub states, a lock", HOLDERS),
    ];
    let large = large.map(|(name, crowd)| {
        figures(name.into(), check(&file("hub.throng", &(counters(100, true) + crowd)), &[]))
    });
    table(
        "Larger models, all properties",
        &["model", "time", "memory", "unknown"],
        &larger.chain(large).collect::<Vec<_>>(),
    );
}
