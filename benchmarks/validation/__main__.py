"""Writes docs/methods/validation.md. With the names of some parts, it measures those again and keeps the rest."""

import re
import sys
from pathlib import Path

from benchmarks.validation import (
    best,
    compare,
    costs,
    decisions,
    generated,
    guarantees,
    inputs,
    kim_tables,
    many_systems,
    ranges,
    silence,
    statistics,
    totals,
    unwarned,
)
from simselect import Pool

PARTS = (
    generated,
    best,
    decisions,
    compare,
    ranges,
    statistics,
    inputs,
    unwarned,
    costs,
    silence,
    guarantees,
    many_systems,
    totals,
    kim_tables,
)
PAGE = Path(__file__).parents[2] / "docs/methods/validation.md"
INTRODUCTION = """# Validation

`make validation` writes this page; the code is in `benchmarks/validation/`. Each figure comes from the real
state machines, with a fixed seed, and ± is one standard error. The tests run a quick part of it, and hold each
procedure to a slow, literal version and each constant to its reference values."""

if __name__ == "__main__":
    parts = {part.__name__.rpartition(".")[2]: part for part in PARTS}
    wanted = sys.argv[1:] or parts
    if unknown := set(wanted) - set(parts):
        sys.exit(f"There is no part named {unknown.pop()!r}. There are: {', '.join(parts)}.")
    with Pool() as pool:
        for name in wanted:
            text = "\n\n".join(parts[name].sections(pool))
            held = dict(
                re.findall(r"<!-- (\w+) -->\n(.*?)\s*(?=<!--|\Z)", PAGE.read_text("utf-8"), re.DOTALL)
            )
            held[name] = text
            sections = [f"<!-- {name} -->\n{held[name]}" for name in parts if name in held]
            PAGE.write_text("\n\n".join([INTRODUCTION, *sections]) + "\n", "utf-8")
