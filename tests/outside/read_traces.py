"""Loads traces with itf-py, holds each value against its declared type, and counts the states."""

import json
import sys
from collections.abc import Mapping
from pathlib import Path

import itf_py


def type_of(value: object) -> str:
    """The type as Apalache writes it. Only a map of counts can be empty."""
    if isinstance(value, Mapping):
        pairs = {f"({type_of(key)} -> {type_of(item)})" for key, item in value.items()}
        (only,) = pairs or {"(Str -> Int)"}
        return only
    if isinstance(value, list):
        (only,) = {type_of(item) for item in value}
        return f"Seq({only})"
    if isinstance(value, tuple):
        fields = (f"{name}: {type_of(item)}" for name, item in value._asdict().items())
        return "{ " + ", ".join(fields) + " }"
    return {bool: "Bool", int: "Int", str: "Str"}[type(value)]


for path in sys.argv[1:]:
    trace = itf_py.trace_from_json(json.loads(Path(path).read_text(encoding="utf-8")))
    assert list(trace.meta["varTypes"]) == trace.vars, path
    for state in trace.states:
        types = {name: type_of(value) for name, value in state.values.items()}
        assert types == trace.meta["varTypes"], (path, types)
    if trace.loop is not None:
        assert trace.states[trace.loop].values == trace.states[-1].values, path
    print(len(trace.states))
