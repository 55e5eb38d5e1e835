"""The command line. Each command imports what it needs itself, so that --help is quick."""

import re
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from simselect.cli import terminal

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)

Workers = Annotated[int | None, Option(metavar="N", help="Ray actors. Default: one per CPU. 0: no Ray.")]
Address = Annotated[
    str | None, Option(metavar="A", help="A Ray cluster's address, such as head:6379 or ray://head:10001.")
]
Set = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a setting: procedure.delta=0.5.")
]
MaxSeconds = Annotated[float | None, Option(metavar="S", help="Stop this call after so much simulating.")]
Delta = Annotated[
    str | None, Option(metavar="D", help="The smallest difference that matters: 0.5, or for best 1%.")
]
RunDir = Annotated[Path, Argument(help="A run folder.")]
NoVerify = Annotated[bool, Option("--no-verify", help="Do not check that the model gives the stored values.")]
Html = Annotated[Path | None, Option(metavar="FILE", help="Write a page with pictures.")]
Json = Annotated[bool, Option("--json", help="Print every field as JSON.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"simselect {version('simselect')}")
        raise typer.Exit


@app.callback()
def _root(
    context: typer.Context,
    _: Annotated[
        bool, Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Compare simulated systems, or select the best or the cheapest, with a statistical guarantee.

    To start: simselect example inventory demo && simselect run demo/study.toml
    """
    from simselect.views.live_line import notices

    context.with_resource(notices())


@app.command()
def example(
    name: Annotated[str | None, Argument()] = None, folder: Annotated[Path | None, Argument()] = None
) -> None:
    """List the examples, or copy one out."""
    from simselect.cli import catalogue

    print(catalogue.examples() if name is None else catalogue.copy_example(name, folder or Path(name)))


@app.command()
def run(
    study: Annotated[Path, Argument(help="The study's TOML file.")],
    workers: Workers = None,
    address: Address = None,
    seed: Annotated[int | None, Option(metavar="N", help="In place of the study's seed.")] = None,
    delta: Delta = None,
    max_seconds: MaxSeconds = None,
    changes: Set = None,
    run_dir: Annotated[
        Path | None,
        Option(metavar="D", help="Keep the run here, or continue it. Default: under simselect-runs/."),
    ] = None,
    no_verify: NoVerify = False,
    as_json: Json = False,
) -> None:
    """Run a study, and print its answer."""
    from simselect.cli.run_study import new_run_dir, run_study
    from simselect.study.study import Study

    flags = {"workers.count": workers, "seed": seed, "procedure.delta": delta}
    asked = Study.read(study).changed(_with_flags(changes, flags), max_seconds)
    raise typer.Exit(run_study(asked, run_dir or new_run_dir(asked), address, not no_verify, as_json))


@app.command()
def resume(
    run_dir: RunDir,
    workers: Workers = None,
    address: Address = None,
    delta: Delta = None,
    max_seconds: MaxSeconds = None,
    changes: Set = None,
    no_verify: NoVerify = False,
    as_json: Json = False,
) -> None:
    """Continue a run, reusing all that it has simulated."""
    from orchestrator.storage.archive import FolderReader
    from simselect.cli.run_study import run_study
    from simselect.study.study import Study

    with FolderReader.opened(run_dir) as archive:
        flags = {"workers.count": workers, "procedure.delta": delta}
        asked = Study.stored(archive).changed(_with_flags(changes, flags), max_seconds)
    raise typer.Exit(run_study(asked, run_dir, address, not no_verify, as_json))


def _with_flags(changes: list[str] | None, flags: Mapping[str, object]) -> list[str]:
    return (changes or []) + [f"{key}={value}" for key, value in flags.items() if value is not None]


@app.command()
def report(
    run_dir: RunDir,
    as_json: Json = False,
    html: Html = None,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write a row for each observation used.")] = None,
    estimates: Annotated[
        Path | None, Option(metavar="FILE", help="Write a row for each system and metric, with intervals.")
    ] = None,
    curves: Annotated[
        Path | None, Option(metavar="FILE", help="Write a row for each system, curve and point.")
    ] = None,
) -> None:
    """Print the result of a finished, dead or live run. It needs neither the model nor Ray."""
    from simselect.cli import output

    output.report(run_dir, as_json, html, csv, estimates, curves)


@app.command()
def analyze(
    data: Annotated[
        list[Path],
        Argument(help="Files of output, or folders of them: CSV, TSV, xlsx, JSON Lines or Parquet."),
    ],
    goal: Annotated[
        str | None, Option(metavar="min|max", help="Whether smaller or larger is better.")
    ] = None,
    baseline: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="The system to measure from, or a setting such as policy=cyclic.",
        ),
    ] = None,
    by: Annotated[
        str | None, Option(metavar="A,B", help="The columns that together identify a system.")
    ] = None,
    replication: Annotated[
        str | None, Option(metavar="NAME", help="The column that numbers the replications.")
    ] = None,
    reduce: Annotated[
        list[str] | None,
        Option(
            metavar="HOW", help="Combine each run's rows: mean, sum, last, max or min; or wait=mean,cost=sum."
        ),
    ] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet to read.")] = None,
    method: Annotated[
        str | None,
        Option(metavar="M", help="compare, screen, gupta, mcb, tukey; or for two: welch, pooled, paired."),
    ] = None,
    alpha: Annotated[float, Option(metavar="A", help="The chance of error.")] = 0.05,
    metric: Annotated[
        str | None, Option(metavar="NAME", help="The column to compare, if there are several.")
    ] = None,
    quantile: Annotated[
        list[str] | None,
        Option(metavar="NAME:P", help="Also give a percentile: cost:0.95, which is then named cost.p95."),
    ] = None,
    ratio: Annotated[
        list[str] | None, Option(metavar="A/B", help="Also give a ratio of totals, such as late/customers.")
    ] = None,
    html: Html = None,
    as_json: Json = False,
) -> None:
    """Say how the systems differ, or which may be best, from output that already exists."""
    from simselect.analysis import analyze
    from simselect.cli import output
    from simselect.cli.statistic_flags import statistics_from_flags

    for path in data:
        output.refuse_same({"DATA": path, "--html": html})
    # They are passed as typed, and `analyze` checks them.
    choices: dict[str, Any] = {"goal": goal, "method": method, "reduce": _reduce(reduce or [])}
    found = analyze(
        data,
        alpha=alpha,
        metric=metric,
        by=by,
        baseline=baseline,
        sheet=sheet,
        replication=replication,
        statistics=statistics_from_flags(quantile or [], ratio or []),
        **choices,
    )
    if html is not None:
        output.write_page(found.html(), html)
    output.show(found, as_json)


def _reduce(flags: list[str]) -> object:
    """One word, or a mapping from such as `wait=mean,cost=sum`. A header may hold a comma."""
    text = ",".join(flags)
    pair = r"\s*(.+?)\s*[=:]\s*(mean|sum|last|max|min)\s*(?:,|$)"
    if text and not re.sub(pair, "", text):
        return dict(re.findall(pair, text))
    return text if flags else None


@app.command()
def procedures(name: Annotated[str | None, Argument()] = None) -> None:
    """Which procedure to use when, or all about one."""
    from simselect.cli import catalogue

    print(catalogue.procedures() if name is None else catalogue.procedure(name))


def main() -> None:
    with terminal.exit_statuses():
        app(prog_name="simselect")
