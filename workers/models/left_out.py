"""Names the parts of a model's output that cannot be kept as metrics."""

from collections.abc import Mapping

MOST_NAMED = 10  # in the warning


def left_out_warning(left_out: Mapping[str, str]) -> str:
    """One warning for all that was left out, which is given as a short description by name."""
    names = sorted(left_out)
    listed = ", ".join(f"{name!r:.60} ({left_out[name]})" for name in names[:MOST_NAMED])
    if len(names) > MOST_NAMED:
        listed += f" and {len(names) - MOST_NAMED:,} more"
    return (
        f"Some of the model's output is left out of the result: {listed}. A metric is one number for each "
        "replication, under a name of its own. Return what you need in that form, such as an array's mean, "
        "and drop the rest from the output."
    )
