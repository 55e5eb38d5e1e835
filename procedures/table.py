"""Every procedure, by the name that it has in a study file."""

from collections.abc import Mapping
from typing import Any

from procedures.bechhofer import Bechhofer
from procedures.bechhofer_turnbull import BechhoferTurnbull
from procedures.bem import BEM
from procedures.bg import BG
from procedures.clark_yang import ClarkYang
from procedures.dudewicz_dalal import DudewiczDalal
from procedures.envelope import Envelope
from procedures.kim import Kim
from procedures.kn import KN
from procedures.knowledge_gradient import KnowledgeGradient
from procedures.machine import Machine, Problem, Refusal
from procedures.mss import MSS
from procedures.nelson_goldsman import NelsonGoldsman
from procedures.nelson_matejcik import NelsonMatejcik
from procedures.ocba import OCBA
from procedures.paulson import Paulson
from procedures.procedure import Procedure
from procedures.rinott import Rinott
from procedures.settings import suggest

PROCEDURES: dict[str, type[Procedure]] = {
    "kn": KN,
    "paulson": Paulson,
    "kim": Kim,
    "bg": BG,
    "bem": BEM,
    "bechhofer": Bechhofer,
    "rinott": Rinott,
    "clark-yang": ClarkYang,
    "nelson-matejcik": NelsonMatejcik,
    "dudewicz-dalal": DudewiczDalal,
    "bechhofer-turnbull": BechhoferTurnbull,
    "nelson-goldsman": NelsonGoldsman,
    "mss": MSS,
    "envelope": Envelope,
    "ocba": OCBA,
    "knowledge-gradient": KnowledgeGradient,
}


def named(name: object) -> type[Procedure]:
    if not isinstance(name, str) or name not in PROCEDURES:
        raise Refusal(f"There is no procedure with name = {name!r}. {suggest(name, PROCEDURES)}")
    return PROCEDURES[name]


def from_settings(settings: Any) -> Any:
    """The procedure that a mapping of its name and settings describes. Anything else is passed through."""
    return named(settings.get("name")).model_validate(settings) if isinstance(settings, Mapping) else settings


def start(procedure: Procedure, problem: Problem, goal: str) -> Machine:
    """Check a procedure against a problem and start it. To minimise, give the machine negated values."""
    if not isinstance(procedure, Procedure):
        raise Refusal(f"procedure = {procedure!r}, but it must be one such as simselect.KN(delta=1.0).")
    if goal not in ("min", "max"):
        raise Refusal(
            f"goal = {goal!r}, but it must be 'min' (smaller is better) or 'max' (larger is better)."
        )
    if problem.crn and not procedure.allows_crn:
        others = ", ".join(name for name, kind in PROCEDURES.items() if kind.allows_crn)
        raise Refusal(
            f"crn = True, but {procedure.name} needs independent systems. Set crn to false, or use a "
            f"procedure that allows common random numbers: {others}."
        )
    procedure.check(problem)
    return (procedure if goal == "max" else procedure.mirrored()).start(problem)
