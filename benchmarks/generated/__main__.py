"""Prints how often each question is wrong with no warning on generated worlds, and what it costs."""

import argparse

from benchmarks.generated import tables
from benchmarks.generated.questions import QUESTIONS
from benchmarks.generated.rules import RULES
from benchmarks.generated.running import RUNS, WORLDS, measured


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.generated", description=__doc__)
    parser.add_argument(
        "--beside", nargs="+", default=[], metavar="RELEASE", help="such as 0.3.0, or any commit"
    )
    parser.add_argument(
        "--without", nargs="+", default=[], choices=RULES, metavar="RULE", help="a widening to switch off"
    )
    parser.add_argument("--questions", nargs="+", default=QUESTIONS, choices=QUESTIONS, metavar="QUESTION")
    parser.add_argument("--worlds", type=int, default=WORLDS, help="how many")
    parser.add_argument("--first", type=int, default=0, help="the number of the first world")
    parser.add_argument("--runs", type=int, default=RUNS, help="of each question in each world")
    options = parser.parse_args()
    order = range(options.first, options.first + options.worlds), options.runs, options.questions
    others = {release: measured(*order, release=release) for release in options.beside}
    others |= {f"this without {rule}": measured(*order, without=rule) for rule in options.without}
    print(*tables.sections(measured(*order), others), sep="\n\n")


if __name__ == "__main__":
    main()
