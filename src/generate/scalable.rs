//! Families that are easy in principle, each made to expose one way of being slow or wrong.

use super::writer::{System, step};
use crate::model::Verdict::{Fails, Holds};

/// The leader makes `n` calls and a contributor answers each, after which it is of no more use.
pub(crate) fn relay(n: usize) -> String {
    let mut system = System::default();
    let dialogue = |call, reply| {
        (0..n).flat_map(move |i| [format!("{call}call{i}"), format!("{reply}reply{i}")])
    };
    system.leader.path(("q0", "q", "done"), dialogue('!', '?'));
    system.leader.add("done -> q0");
    system.leader.add("q0 -> early ?late");
    system.contributor.path(("p0", "p", "spent"), dialogue('?', '!'));
    system.contributor.add("spent -> stray ?never");
    system.contributor.add("stray -> spent !late");
    system.check("finish: never done", Fails);
    system.check("order: never early", Holds);
    system.check("again: finitely-entered done", Holds);
    system.finish(&format!("relay {n}"))
}

/// To let the others past a level, one contributor has to drop out there.
pub(crate) fn filter(n: usize) -> String {
    let mut system = System::default();
    system.leader.add("q0 -> alarm ?top");
    system.contributor.add("p0 -> p1 ?none");
    for level in 1..n {
        step!(system.contributor, "p{level} -> p{} ?v{level}", level + 1);
    }
    for level in 1..n {
        step!(system.contributor, "p{level} -> out !v{level}");
    }
    step!(system.contributor, "p{n} -> out !top");
    system.check("quiet: never alarm", Fails);
    system.finish(&format!("filter {n}"))
}

/// The workers know one more kind of job than the server ever gives out.
pub(crate) fn workers(n: usize) -> String {
    let mut system = System::default();
    for job in 0..n {
        let ops = [format!("!job{job}"), format!("?done{job}")];
        system.leader.path(("q0", &format!("wait{job}_"), "q0"), ops);
    }
    step!(system.leader, "q0 -> ghost ?done{n}");
    system.leader.add("q0 -> drain !stop");
    system.leader.add("drain -> late ?done0");
    system.leader.add("late -> drain !stop");
    for job in 0..=n {
        let ops = [format!("?job{job}"), String::new(), format!("!done{job}")];
        system.contributor.path(("p0", &format!("busy{job}_"), "p0"), ops);
    }
    system.check("ghost: never ghost", Holds);
    system.check("serves: finitely-entered q0", Fails);
    system.check("drains: finitely-entered late", Holds);
    system.finish(&format!("workers {n}"))
}

/// Each loop reads what the one before it writes. The first runs dry, and so in turn do all.
pub(crate) fn cascade(n: usize) -> String {
    let mut system = System::default();
    system.leader.path(("q0", "q", "q0"), [&format!("?v{n}"), "!none"]);
    system.contributor.add("p0 -> out !v0");
    for stage in 0..n {
        step!(system.contributor, "p0 -> s{stage}");
    }
    for stage in 0..n {
        let (home, ops) = (format!("s{stage}"), [format!("?v{stage}"), format!("!v{}", stage + 1)]);
        system.contributor.path((&home, &format!("t{stage}_"), &home), ops);
    }
    system.check("once: never q1", Fails);
    system.check("forever: finitely-entered q1", Holds);
    system.finish(&format!("cascade {n}"))
}

/// On each of `n` rungs the leader has two ways up. With one rung, `order` would fail.
pub(crate) fn ladder(n: usize) -> String {
    let mut system = System::default();
    for rung in 0..n {
        let (below, above) = (format!("q{rung}"), format!("q{}", rung + 1));
        for value in [format!("a{rung}"), format!("b{rung}")] {
            let offer = [format!("!{value}"), format!("?ack{rung}")];
            system.leader.path((&below, &format!("{value}_"), &above), offer);
            let answer = [format!("?{value}"), format!("!ack{rung}")];
            system.contributor.path(("p0", &format!("got_{value}_"), "out"), answer);
        }
    }
    step!(system.leader, "q{n} -> confused ?back");
    system.contributor.path(("p0", "rewind", "out"), [&format!("?a{}", n - 1), "?a0", "!back"]);
    system.check(&format!("top: never q{n}"), Fails);
    system.check("order: never confused", Holds);
    system.finish(&format!("ladder {n}"))
}
