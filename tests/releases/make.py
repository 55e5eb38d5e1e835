"""Writes the fixtures of the simselect that is installed: python -m tests.releases.make FOLDER [--added]

Run it once for each release. The fixtures of an earlier one are never made again. With --added, it writes only those
of what is new since 0.2.0.
"""

import contextlib
import json
import pickle
import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path

import simselect
from tests.releases import cases

MODEL = """\
def day(mean, rng, load=1):
    return {"y": load * mean + 4 * rng.random(), "other": rng.random()}


def blocks(mean, rng, size):
    return {"y": mean + 4 * rng.random(size)}


def long_run(mean, rng):
    while True:
        yield {"y": mean + 8 * rng.random()}


def tail(mean, rng):
    return {"y": (1 + mean) * rng.lognormal(), "upstream": rng.random()}
"""
STUDY = """\
goal = "min"
metric = "y"
seed = 11
{}
[workers]
count = 0
"""
GRID = "grid.mean = [0, 0.3, 0.6]\n"
STUDIES = {
    "finished": GRID + 'model.function = "model.py:day"\nprocedure = { name = "rinott", delta = 0.5 }\n',
    "vectorized": GRID
    + 'max_replications = 90\nmodel = { function = "model.py:blocks", block = 16 }\n'
    + 'procedure = { name = "envelope", delta = 0.3 }\n',
    "steady-state": GRID
    + 'max_replications = 40\nmodel = { function = "model.py:long_run", batch = 4, warmup = 3 }\n'
    + 'procedure = { name = "dudewicz-dalal", delta = 0.5, estimator = "combined" }\n',
    "recorded": 'max_replications = 50\nmodel.data = "output.csv"\nprocedure = { name = "kn", delta = 0.5 }\n',
}
LIMIT = "subject_to.y = { at_most = 2.2, tolerance = 0.15 }"
QUESTIONS = {
    name: f'{GRID}max_replications = {limit}\nmodel.function = "model.py:day"\nprocedure = {{ name = {procedure} }}\n'
    for name, limit, procedure in [
        ("best", 100, '"best", delta = "10%"'),
        ("best-at-a-limit", 100, '"best"'),
        ("cheapest", 10**5, f'"cheapest", cost = {{ mean = -1 }}, {LIMIT}'),
        (
            "pareto",
            10**5,
            '"pareto", objectives = { mean = { goal = "max" }, y = { goal = "min", delta = 0.5 } }',
        ),
        ("compare", 60, '"compare", baseline = "mean=0", precision = { y = 0.5 }'),
    ]
}
SPACE = "space.mean = { from = 0, to = 20, step = 0.1 }\n"
DAY = 'model.function = "model.py:day"\n'
ADDED_QUESTIONS = {
    "search": f'{SPACE}{DAY}explore = 200\nprocedure = {{ name = "best", delta = 1 }}\n',
    "search-stopped": f'{SPACE}{DAY}max_replications = 150\nprocedure = {{ name = "best", delta = 0.3 }}\n',
    "ranges": f'{GRID}{DAY}max_replications = 90\nprocedure = {{ name = "best", delta = 1, ranges.y = [0, 5] }}\n',
    "conditions": f"{GRID}{DAY}grid.load = [1, 2]\n"
    + 'procedure = { name = "compare", baseline = { mean = 0 }, replications = 5 }\n',
    "skewed": f'{GRID}crn = true\nmodel.function = "model.py:tail"\n'
    + 'procedure = { name = "compare", baseline = "mean=0", replications = 40 }\n',
}


def command(folder, *arguments):
    done = subprocess.run([sys.executable, "-m", "simselect", *arguments], cwd=folder, capture_output=True)
    return done.stdout


def run_folder(folder, tables, is_fixed):
    folder.mkdir(parents=True)
    (folder / "study.toml").write_text(STUDY.format(tables))
    if "output.csv" in tables:
        rows = [f"s{name},{y}" for name, values in cases.output(0).items() for y in values[:120]]
        (folder / "output.csv").write_text("\n".join(["system,y", *rows, ""]))
    else:
        (folder / "model.py").write_text(MODEL)
    command(folder, "run", "study.toml", "--run-dir", "run")
    with contextlib.closing(sqlite3.connect(folder / "run/run.sqlite", isolation_level=None)) as database:
        database.execute("UPDATE calls SET settings = json_set(settings, '$.study.folder', '/elsewhere')")
        database.execute("VACUUM")
    (folder / "report.json").write_bytes(command(folder, "report", "run", "--json"))
    if is_fixed:
        shutil.copytree(folder / "run", folder / "copy")
        resumed = command(folder, "resume", "copy", "--json", "--set", "max_replications=")
        (folder / "resumed.json").write_bytes(resumed)
        shutil.rmtree(folder / "copy")
    (folder / "run/run.sqlite-lock").unlink()


def pickled_model(folder, label):
    model = cases.models()[label]
    (folder / f"{label}.model.pickle").write_bytes(pickle.dumps(model))
    (folder / f"{label}.model.json").write_text(json.dumps(cases.means_from(label, model)) + "\n")


def models(folder):
    """The wrappers of models, with what they gave, and the procedures on their own."""
    folder.mkdir(parents=True)
    for label in cases.models():
        pickled_model(folder, label)
    (folder / "procedures.pickle").write_bytes(pickle.dumps(cases.PROCEDURES | cases.QUESTIONS))


def save(stem, result):
    Path(f"{stem}.pickle").write_bytes(pickle.dumps(result))
    Path(f"{stem}.json").write_text(result.model_dump_json() + "\n")


def selections(folder, label, procedure):
    """Two that have begun, and the result of the first, which is returned finished."""
    folder.mkdir(exist_ok=True)
    data = cases.output(0)
    begun = [cases.begin(procedure, data, share) for share in (0.05, 0.6)]
    kept = {"selections": begun, "standings": [each.result() for each in begun]}
    (folder / f"{label}.selections.pickle").write_bytes(pickle.dumps(kept))
    save(folder / f"{label}.result", cases.finish(begun[0], data))
    return begun[0]


def finished_selections(folder, label, procedure):
    finished = selections(folder, label, procedure)
    (folder / f"{label}.finished.pickle").write_bytes(pickle.dumps(finished))


def main(target):
    models(target / "models")
    for name, tables in STUDIES.items():
        run_folder(target / "folders" / name, tables, is_fixed=True)
    for name, tables in QUESTIONS.items():
        run_folder(target / "question-folders" / name, tables, is_fixed=False)
    for label, procedure in cases.PROCEDURES.items():
        selections(target / "procedures", label, procedure)
    for label, procedure in cases.QUESTIONS.items():
        finished_selections(target / "questions", label, procedure)
    data = {name: values[:20] for name, values in cases.output(0).items()}
    save(target / "analysis", simselect.analyze(data, goal="min", method="tukey"))
    save(target / "analysis-compare", simselect.analyze(data, baseline="1"))


def added(target):
    for name, tables in ADDED_QUESTIONS.items():
        run_folder(target / "question-folders" / name, tables, is_fixed=False)
    for label, procedure in cases.added_questions().items():
        finished_selections(target / "questions", label, procedure)
    for label, result in cases.added_results().items():
        save(target / "questions" / f"{label}.result", result)
    (target / "models").mkdir(exist_ok=True)
    pickled_model(target / "models", "kept-command")


if __name__ == "__main__":
    if "--added" not in sys.argv:
        main(Path(sys.argv[1]))
    if hasattr(simselect, "space"):
        added(Path(sys.argv[1]))
