"""Statistics only: selection procedures as state machines, their constants, and analysis of output."""

import importlib
import sys

# Released pickles name classes by the modules that they were in. No new module here may take one of these names.
_MOVED = {
    "bechhofer": "classic.two_stage.bechhofer",
    "bechhofer_turnbull": "classic.two_stage.bechhofer_turnbull",
    "bem": "classic.multinomial.bem",
    "best": "questions.best",
    "bg": "classic.multinomial.bg",
    "budget": "classic.budget.allocation",
    "cheapest": "questions.cheapest",
    "clark_yang": "classic.two_stage.clark_yang",
    "compare": "questions.compare",
    "dudewicz_dalal": "classic.two_stage.dudewicz_dalal",
    "envelope": "classic.sequential.envelope",
    "first_stage": "stats.first_stage",
    "kim": "classic.sequential.kim",
    "kn": "classic.sequential.kn",
    "knowledge_gradient": "classic.budget.knowledge_gradient",
    "limits": "questions.anytime.limits",
    "machine": "core.machine",
    "mss": "classic.sequential.mss",
    "multinomial": "classic.multinomial.wins",
    "nelson_goldsman": "classic.two_stage.nelson_goldsman",
    "nelson_matejcik": "classic.two_stage.nelson_matejcik",
    "ocba": "classic.budget.ocba",
    "pareto": "questions.pareto",
    "paulson": "classic.sequential.paulson",
    "procedure": "core.procedure",
    "race": "classic.sequential.race",
    "rinott": "classic.two_stage.rinott",
    "screening": "classic.sequential.elimination",
    "search.lattice": "core.lattice",
    "standard": "classic.standard",
    "tally": "stats.tally",
    "two_stage": "classic.two_stage.stages",
    "verdict": "core.verdict",
}
for _old, _new in _MOVED.items():
    sys.modules[f"procedures.{_old}"] = importlib.import_module(f"procedures.{_new}")
