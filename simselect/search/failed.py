"""What a search says of the designs on which the model failed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from orchestrator.search.rounds import Rounds
from orchestrator.search.trials import Design
from procedures.core.finding import Finding
from procedures.core.wording import counted, listing
from simselect.data.names import name_of
from simselect.search.design_records import free_key, identity_of
from workers.errors import ModelError

MOST_QUOTED_CHARACTERS = 300  # of an error, in the warning

WHILE_EXPLORING = (
    "To pass over the designs on which the model fails, set skip_failures=True (in a study, skip_failures = true). "
    "Or forbid them with where. Either way, a run folder goes on from where it is."
)
WHILE_CONFIRMING = (
    "This design is a finalist, and skip_failures applies only to exploring, as leaving replications out would bias "
    "the answer. Mend the model, or forbid the design with where. A run folder keeps its trials."
)


@dataclass(frozen=True)
class Failed:
    """A design, with its first trial that failed."""

    design: Design
    trial: int
    replication: int
    error: str

    def record(self) -> dict[str, Any]:
        return self.design | {free_key("error", self.design): self.error}


def failed_designs(rounds: Rounds) -> list[Failed]:
    designs = [design for proposal in rounds.trials.proposals for design in proposal.designs]
    found: dict[str, Failed] = {}
    for trial, failure in rounds.passed_over.items():
        found.setdefault(identity_of(designs[trial]), Failed(designs[trial], trial, *failure))
    return list(found.values())


def without_failed(designs: list[Design], failed: list[Failed]) -> list[Design]:
    known = {identity_of(one.design) for one in failed}
    return [design for design in designs if identity_of(design) not in known]


def passed_over(failed: list[Failed], initial: list[Design]) -> Iterator[Finding]:
    if not failed:
        return
    names = [name_of(one.design) for one in failed]
    error = " ".join(failed[0].error.split()).rstrip(".")
    if len(error) > MOST_QUOTED_CHARACTERS:
        error = f"{error[: MOST_QUOTED_CHARACTERS // 2]} ... {error[-MOST_QUOTED_CHARACTERS // 2 :]}"
    sentences = [
        f"Exploring passed over {counted(len(failed), 'design')} on which the model failed, and kept away from "
        f"those nearby. The first was {names[0]!r}: {error}.",
        "`search.failed` has each with its error.",
    ]
    runnable = without_failed(initial, failed)
    if starts := [name_of(design) for design in initial if design not in runnable]:
        sentences.append(f"Of the initial designs, {listing(starts)} failed, and so could not be a finalist.")
    yield Finding("failed_designs", " ".join(sentences), names)


def too_few_ran(failed: list[Failed], ran: int, seed: int) -> ModelError:
    first = failed[0]
    others = f"Only {counted(ran, 'design')} ran, which is too few to choose from" if ran else "None ran"
    message = (
        f"{first.error}\n\nIt failed on {counted(len(failed), 'design')} that the search tried. {others}. Mend the "
        "model, or give initial designs that run, or narrow the axes. Without skip_failures, the first failure is "
        "shown in full."
    )
    error = ModelError(message, name_of(first.design), first.replication, seed)
    error._place = first.trial
    return error
