//! One large search on one core and on all, wide data, and long programs.

use std::path::PathBuf;

use crate::measure::{check, file, memory, once, ratio, table, throng, time};
use crate::{hubs, spin};

/// Of so many runs on one core and on all, the median counts.
const TURNS: usize = 3;

const LOCKED_INCREMENT: &str = "const TOP = 255
shared value: 0..TOP = 0
shared locked: bool = false
contributor Thread {
    var copy: 0..TOP = 0
    atomic { await not locked; locked = true }
    if value == TOP { locked = false } else {
        copy = value; value = copy + 1; locked = false; assert value > copy
    }
}
";

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

/// A way in which a model can grow, its usual size, and the model of some size.
type Axis = (&'static str, usize, fn(usize) -> String);

const AXES: [Axis; 19] = [
    ("writes of a contributor", 2000, |n| {
        format!("contributor C {{ {} }}", lines(n, |i| format!("x = {}", i % 9)))
    }),
    ("labelled writes of a leader", 2000, |n| {
        format!("leader L {{ {} }}", lines(n, |i| format!("l{i}: x = {}", i % 9)))
    }),
    ("shared variables, each written", 500, |n| {
        let writes = lines(n, |i| format!("v{i} = true"));
        lines(n, |i| format!("shared v{i}: bool = false")) + &format!("leader L {{ {writes} }}")
    }),
    ("locals", 500, |n| {
        format!("contributor C {{ {} x = v0 }}", lines(n, |i| format!("var v{i}: 0..1 = 0")))
    }),
    ("invariants", 500, |n| {
        lines(n, |i| format!("invariant p{i}: x < {}", 9 + i)) + "contributor C { x = 1 }"
    }),
    ("kinds", 100, |n| lines(n, |i| format!("contributor C{i} {{ x = {} }}", i % 9))),
    ("leaders that take turns", 100, |n| {
        let leader =
            |i| format!("leader L{i} {{ atomic {{ await turn == {i}; turn = {i} + 1 }} }}");
        format!("shared turn: 0..{n} = 0\n") + &lines(n, leader)
    }),
    ("branches of an `either`", 1000, |n| {
        let branches = lines(n, |i| format!("x = {} }} or {{", i % 9));
        format!("contributor C {{ either {{ {branches} skip }} }}")
    }),
    ("cells of an array", 4000, |n| {
        format!("shared a: [bool; {n}] = false  contributor C {{ a[0] = true }}")
    }),
    ("calls", 500, |n| {
        let calls = lines(n, |i| format!("p{i}({})", i % 9));
        lines(n, |i| format!("proc p{i}(v) {{ x = v }}")) + &format!("leader L {{ {calls} }}")
    }),
    ("rounds of a range loop", 400, |n| format!("leader L {{ for i in 1..{n} {{ x = i % 9 }} }}")),
    ("wait sets", 20, |n| {
        let wakes = lines(n, |i| format!("wake_all(q{i})"));
        lines(n, |i| format!("waitset q{i}"))
            + &format!("contributor C {{ wait(q0) }}  leader L {{ {wakes} }}")
    }),
    ("references", 10, |n| {
        lines(n, |i| format!("shared r{i}: ref C = none")) + "contributor C { r0 = self; x = 1 }"
    }),
    ("steps that add to a `nat`", 50, |n| {
        let steps = lines(n, |_| "k = k + 1".into());
        format!("shared k: nat = 0  contributor C {{ {steps} await k > count(C); x = 1 }}")
    }),
    ("steps that count the crowd", 50, |n| {
        let steps = lines(n, |i| format!("l{i}: await count(C@l{i}) == 1"));
        format!("contributor C {{ {steps} x = 1 }}")
    }),
    ("steps that wait or wake", 10, |n| {
        let steps = lines(n, |_| "either { wait(q) } or { wake_one(q) }".into());
        format!("waitset q  contributor C {{ {steps} x = 1 }}")
    }),
    ("steps that write to all others", 20, |n| {
        let steps = lines(n, |i| format!("atomic {{ for c in C {{ c.f = {} }} }}", i % 2));
        format!("contributor C {{ var f: 0..1 = 0\n {steps} x = f }}")
    }),
    ("parameters", 10, |n| lines(n, |i| format!("param P{i}")) + "contributor C { x = 1 }"),
    ("cells of an array of `nat`", 20, |n| {
        format!("shared a: [nat; {n}] = 0  contributor C {{ a[0] = a[0] + 1 }}")
            + "\ninvariant counted: a[0] <= count(C)"
    }),
];

pub fn cores() {
    let row = |(name, model, options): (&str, PathBuf, &[&str])| {
        // In turns, so that a slow spell of the machine does not fall on one side.
        let turn = |_| {
            [&["--threads", "1"][..], &["--stats"]].map(|cores| {
                once(throng("check").arg(&model).arg("--json").args(options).args(cores))
            })
        };
        let turns: Vec<_> = (0..TURNS).map(turn).collect();
        let [one, all] = [0, 1].map(|side| {
            let mut runs: Vec<_> = turns.iter().map(|turn| &turn[side]).collect();
            runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
            runs[TURNS / 2]
        });
        assert_eq!([one.code, all.code], [Some(0); 2]);
        let results: serde_json::Value = serde_json::from_str(&all.output).expect("it is JSON");
        let stats = &results["properties"][0]["stats"];
        let states = stats["nodes"].as_f64().or(stats["states"].as_f64()).expect("it counts");
        let bytes = format!("{:.1}", all.mebibytes * f64::from(1 << 20) / states);
        let speed = [time(one.seconds), time(all.seconds), ratio(one.seconds / all.seconds)];
        let size = [format!("{states}"), memory(all.mebibytes), bytes];
        [name.into()].into_iter().chain(speed).chain(size).collect()
    };
    let models: [(_, _, &[_]); 6] = [
        ("szymanski, 5 threads", spin::model("szymanski", 5), &[]),
        ("szymanski, 6 threads", spin::model("szymanski", 6), &[]),
        ("philosophers, 13 threads", spin::model("philosophers", 13), &[]),
        ("three counters that wrap", file("counters.throng", &hubs::counters(216, true)), &[]),
        (
            "futex, 30 threads",
            spin::model("futex", 30),
            &["--contributors", "30", "--property", "no_lost_wakeup"],
        ),
        ("filter, 4 threads, `progress`", spin::model("filter", 4), &["--property", "progress"]),
    ];
    let columns =
        ["model", "one core", "all cores", "ratio", "states stored", "memory", "bytes a state"];
    table("One large search", &columns, &models.map(row));
}

pub fn growth() {
    let model = file("increment.throng", LOCKED_INCREMENT);
    let row = |bits: u32| {
        let run = check(&model, &["--set", &format!("TOP={}", (1 << bits) - 1), "--timeout", "20"]);
        vec![bits.to_string(), run.verdicts().concat(), time(run.seconds), memory(run.mebibytes)]
    };
    table("A locked increment", &["bits", "verdict", "time", "memory"], &[8, 10, 12].map(row));

    let row = |(name, usual, body): Axis| {
        let [small, large] = [usual, 10 * usual].map(|size| {
            let text = format!("shared x: 0..9 = 0\n{}\ninvariant small: x < 9\n", body(size));
            let run = check(&file("axis.throng", &text), &["--timeout", "20"]);
            assert_eq!(run.code, Some(0), "{size} {name}");
            run.seconds
        });
        vec![name.into(), usual.to_string(), time(small), time(large), ratio(large / small)]
    };
    table("Ten times the size", &["axis", "size", "time", "ten times", "ratio"], &AXES.map(row));
}
