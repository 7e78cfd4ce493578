"""Says for each line of a file whether its formula holds on every run of its system.

A line is JSON: a formula in Spot's syntax, the atoms that are true in each state, and the
successors of each state. A run starts in state 0.
"""

import json
import sys
from pathlib import Path

import spot


def system(atoms: int, letters: list[list[int]], successors: list[list[int]]) -> str:
    """The system as an automaton in the HOA format."""
    names = " ".join(f'"p{atom}"' for atom in range(atoms))
    lines = ["HOA: v1", f"States: {len(letters)}", "Start: 0", f"AP: {atoms} {names}"]
    lines += ["Acceptance: 0 t", "--BODY--"]
    for state, (letter, targets) in enumerate(zip(letters, successors, strict=True)):
        label = "&".join(f"{'' if atom in letter else '!'}{atom}" for atom in range(atoms))
        lines += [f"State: {state}", *(f"[{label}] {target}" for target in targets)]
    return "\n".join([*lines, "--END--", ""])


for line in Path(sys.argv[1]).read_text(encoding="utf-8").splitlines():
    case = json.loads(line)
    runs = spot.automaton(system(case["atoms"], case["letters"], case["successors"]))
    # Each conjunct of the negation is translated alone, which keeps the automata small.
    negation = spot.negative_normal_form(spot.formula.Not(spot.formula(case["formula"])))
    for part in negation if negation.kind() == spot.op_And else [negation]:
        runs = spot.scc_filter(spot.product(runs, spot.translate(part, "generic", "low")))
    print("holds" if runs.is_empty() else "fails")
