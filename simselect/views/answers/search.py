"""What a result says of a search: whether its answer is confirmed, and how far it looked."""

from procedures.core.wording import counted
from simselect.records import ResultRecord, Search


def names_only_a_favourite(result: ResultRecord) -> bool:
    return result.search is not None and not result.search.is_confirmed and result.leader is not None


def has_begun_confirming(result: ResultRecord) -> bool:
    return any(system.n for system in result.systems)


def favourite_headline(result: ResultRecord) -> str:
    state = "Still running" if result.status == "running" else "Stopped"
    phase = "confirming" if has_begun_confirming(result) else "exploring"
    return f"{state} while {phase}: the favourite is {result.leader}, and is not confirmed"


def favourite_caution(result: ResultRecord, search: Search) -> str:
    words = f"Nothing is promised about {result.leader!r} until fresh replications have confirmed it."
    if not search.steps:
        words += " So little has been explored that it is only a guess."
    if result.status == "stopped":
        words += " Continue the run, or allow it more."
    return words


def search_account(result: ResultRecord, search: Search) -> str:
    exploring = (
        f"Exploring tried {counted(search.tried, 'design')} in {counted(search.replications, 'replication')}."
    )
    if not has_begun_confirming(result):
        return f"{exploring} Confirming has not begun."
    fresh = counted(result.replications - search.replications, "fresh replication")
    sentences = [exploring, f"Confirming used {fresh}, on {counted(len(result.systems), 'finalist')}."]
    if search.is_confirmed:
        sentences += [_how_far_confirmed(result), _neighbours(result, search)]
    return " ".join(sentences)


def _how_far_confirmed(result: ResultRecord) -> str:
    if result.chosen:
        return "The answer is confirmed among them."
    return "The leader is confirmed among them, but only to within its margin."


def _neighbours(result: ResultRecord, search: Search) -> str:
    whose = "the answer" if result.selected else "the leader"
    if search.neighbours_checked:
        return f"Every design one step from {whose} was a finalist."
    return f"Some designs one step from {whose} were not finalists, so they are unchecked."
