//! The paper's two bounds at work, and its cycle check.

use std::fmt::Write;

use crate::measure::{best, check, file, generated, ratio, table, throng, time};

const SIZES: [usize; 4] = [10, 100, 1000, 10_000];

/// L = 5 and D = 6. The contributor is a long chain that needs every reply of the leader in turn.
fn long_contributor(states: usize) -> String {
    let mut text = String::from(
        "memory none\nleader q0\nq0 -> q1 !a\nq1 -> q0 !b\nq1 -> q2 ?half\nq2 -> q3 ?done\nq3 -> q4 ?a\ncontributor p0\n",
    );
    for state in 0..states - 1 {
        writeln!(text, "p{state} -> p{} {}", state + 1, ["?a", "!busy", "?b"][state % 3]).unwrap();
    }
    let (middle, last) = (states / 2, states - 1);
    text + &format!(
        "p{middle} -> p0 !half\np{last} -> p0 !done\ncheck safe: never q4\ncheck live: finitely-entered q3\n"
    )
}

/// C = 5 and D = 6. The leader is a long chain of calls, each of one of two kinds.
fn long_leader(states: usize) -> String {
    let mut text = String::from("memory none\nleader q0\n");
    for state in (0..states - 3).step_by(2) {
        let (waiting, next) = (state + 1, state + 2);
        for (call, reply) in [("a", "x"), ("b", "y")] {
            writeln!(text, "q{state} -> q{waiting} !{call}\nq{waiting} -> q{next} ?{reply}")
                .unwrap();
        }
    }
    let (end, bad) = (states - 2, states - 1);
    text + &format!(
        "q{end} -> q{bad} ?z\ncontributor p0\np0 -> p1 ?a\np0 -> p2 ?b\np1 -> p3 !x\np2 -> p3 !y\np3 -> p4 ?none\np4 -> p0 !z\n\
         check safe: never q{bad}\ncheck live: finitely-entered q{end}\n"
    )
}

pub fn run() {
    let series = |engine: &str, system: fn(usize) -> String| {
        SIZES.map(|size| {
            let measured = check(&file("bound.lcs", &system(size)), &["--engine", engine]);
            assert_eq!(measured.verdicts(), ["holds", "holds"], "the whole table has to be filled");
            measured.seconds
        })
    };
    let both = [series("witness", long_contributor), series("subset", long_leader)];
    let row = |index: usize| {
        let growth = |times: &[f64; 4]| {
            index
                .checked_sub(1)
                .map(|before| ratio(times[index] / times[before]))
                .unwrap_or_default()
        };
        [SIZES[index].to_string()]
            .into_iter()
            .chain(both.iter().flat_map(|times| [time(times[index]), growth(times)]))
            .collect()
    };
    let columns = ["size", "`witness`, C = size", "growth", "`subset`, L = size", "growth"];
    table("The paper's bounds", &columns, &(0..SIZES.len()).map(row).collect::<Vec<_>>());
    println!("The plot is in {}.\n", file("bounds.svg", &plot(&both)).display());

    let slowest_cover = (1..=5).map(|seed| {
        check(&generated(&format!("cover 12 {seed}")), &["--engine", "subset"]).seconds
    });
    let states = (0..2000)
        .flat_map(|level| [format!("s{level}"), format!("t{level}_1")])
        .chain(["p0".into(), "out".into()]);
    let interface =
        ["--leader", "q1", "--value", "v2000", "--states", &states.collect::<Vec<_>>().join(",")];
    let cycle = best(throng("cycle").arg(generated("cascade 2000")).args(interface));
    assert_eq!(cycle.code, Some(0));
    let rows = [
        vec![
            "`subset` on `cover 12`, the slowest of seeds 1 to 5".into(),
            time(slowest_cover.fold(0.0, f64::max)),
        ],
        vec!["`cycle` on all contributor states of `cascade 2000`".into(), time(cycle.seconds)],
    ];
    table("The paper's algorithms", &["task", "time"], &rows);
}

/// Time against size, both logarithmic.
fn plot(series: &[[f64; 4]; 2]) -> String {
    let x = |size: f64| 70.0 + 140.0 * (size.log10() - 1.0);
    let y = |seconds: f64| 250.0 - 55.0 * (seconds.log10() + 4.0);
    let mut svg = String::from(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 540 300' font-family='sans-serif' font-size='13'>\n\
         <rect width='540' height='300' fill='white'/>\n<text x='280' y='292' text-anchor='middle'>states</text>\n",
    );
    for (label, seconds) in
        [("0.1 ms", 1e-4), ("1 ms", 1e-3), ("10 ms", 1e-2), ("100 ms", 0.1), ("1 s", 1.0)]
    {
        let y = y(seconds);
        writeln!(svg, "<path d='M70 {y:.0}H490' stroke='#ddd'/><text x='62' y='{y:.0}' dy='4' text-anchor='end'>{label}</text>").unwrap();
    }
    for size in SIZES {
        writeln!(svg, "<text x='{:.0}' y='270' text-anchor='middle'>{size}</text>", x(size as f64))
            .unwrap();
    }
    let lines =
        [("witness, growing contributor", "#1f6fb2"), ("subset, growing leader", "#c2571a")];
    for ((times, (label, colour)), top) in series.iter().zip(lines).zip([50, 68]) {
        let points: Vec<_> = SIZES
            .iter()
            .zip(times)
            .map(|(&size, &time)| format!("{:.0},{:.0}", x(size as f64), y(time)))
            .collect();
        writeln!(
            svg,
            "<polyline points='{}' fill='none' stroke='{colour}' stroke-width='2.5'/>",
            points.join(" ")
        )
        .unwrap();
        writeln!(svg, "<text x='80' y='{top}' fill='{colour}'>{label}</text>").unwrap();
    }
    svg + "</svg>\n"
}
