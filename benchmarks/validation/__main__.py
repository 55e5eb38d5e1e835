from pathlib import Path

from benchmarks.validation import guarantees, kim_tables, many_systems, totals
from simselect import Pool

INTRODUCTION = """# Validation

`make validation` writes this page; the code is in `benchmarks/validation/`. Each figure comes from the real
state machines, with a fixed seed, and ± is one standard error. The tests run a quick part of it, and hold each
procedure to a slow, literal version and each constant to its reference values."""

if __name__ == "__main__":
    with Pool() as pool:
        parts = [
            part for page in (guarantees, many_systems, totals, kim_tables) for part in page.sections(pool)
        ]
    page = Path(__file__).parents[2] / "docs" / "validation.md"
    page.write_text("\n\n".join([INTRODUCTION, *parts]) + "\n", "utf-8")
