"""SciPy's distributions, checked, and turned into plain data wherever that gives the same draws."""

import inspect
import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from procedures.core.fields import suggest
from workers.errors import InputError
from workers.models.uncertain.sources import (
    Floats,
    Histogram,
    NamedDistribution,
    OwnDistribution,
    Source,
    Weighted,
    quantile_function,
)

# A run folder knows a distribution of the user's own by its quantiles at these, so they cannot change.
PROBABILITIES = np.array([0.001, 0.01, *((np.arange(12) + 0.382) / 12), 0.99, 0.999])
ROUNDING = 1e-9  # relative: by which two ways to compute a quantile may differ
EXAMPLE = '{ distribution = "gamma", a = 100, scale = 0.1 }'
# What other tools call some of SciPy's distributions.
OTHER_NAMES = {
    "normal": "norm",
    "gaussian": "norm",
    "lognormal": "lognorm",
    "exponential": "expon",
    "triangular": "triang",
    "weibull": "weibull_min",
    "binomial": "binom",
    "geometric": "geom",
}


def is_distribution(given: Any) -> bool:
    """Also one that cannot be drawn from, for `distribution_from` to say why."""
    is_scipys = type(given).__module__.startswith("scipy.stats")
    return is_scipys or (not hasattr(given, "to_numpy") and quantile_function(given) is not None)


def distribution_from(name: str, given: Any) -> Source:
    if quantile_function(given) is None:
        raise InputError(
            f"The uncertain input {name!r} is a {type(given).__name__}, which is not a distribution of one variable "
            "with a ppf. For joint draws, sample from it, and give a table with a column for each parameter."
        )
    frozen = _frozen(name, given)
    quantiles = _quantiles(name, frozen)
    plain = _as_plain(name, frozen)
    if plain is not None and np.allclose(plain.picks(PROBABILITIES), quantiles, ROUNDING, 0):
        return plain
    return _own(name, frozen, quantiles)


def named_in_study(name: str, table: Mapping[str, Any]) -> Source:
    """The name is only looked up among SciPy's distributions, so a study file runs no code by it."""
    arguments = dict(table)
    wanted = arguments.pop("distribution", None)
    if not isinstance(wanted, str):
        raise InputError(
            f"The uncertain input {name!r} names no distribution. Write it as {EXAMPLE}, or as a list of equally "
            "likely values. For joint draws, give a table's path or a DataFrame."
        )
    families = _families()
    if wanted not in families:
        meant = OTHER_NAMES.get(wanted.lower())
        hint = suggest(wanted, families) if meant is None else f"Did you mean {meant!r}?"
        raise InputError(
            f"The uncertain input {name!r} has distribution = {wanted!r:.100}, but scipy.stats has no distribution "
            f"of one variable by that name. {hint}"
        )
    _check_arguments(f"The uncertain input {name!r}", families[wanted], arguments)
    return distribution_from(name, families[wanted](**arguments))


def _families() -> dict[str, Any]:
    import scipy.stats

    kinds = scipy.stats.rv_continuous, scipy.stats.rv_discrete
    return {name: one for name, one in vars(scipy.stats).items() if isinstance(one, kinds)}


def _is_discrete(family: Any) -> bool:
    import scipy.stats

    return isinstance(family, scipy.stats.rv_discrete)


def _shapes(family: Any) -> list[str]:
    return re.findall(r"\w+", family.shapes or "")


def _defaults(family: Any) -> dict[str, float]:
    return {"loc": 0} if _is_discrete(family) else {"loc": 0, "scale": 1}


def _check_arguments(subject: str, family: Any, arguments: Mapping[str, Any]) -> None:
    known = [*_shapes(family), *_defaults(family)]
    takes = f"SciPy's {family.name} takes {', '.join(known)}"
    for key, value in arguments.items():
        if key not in known:
            hint = suggest(key, known)
            raise InputError(f"{subject} has {key!r}, but {takes}. {hint if '?' in hint else 'Use those.'}")
        if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
            raise InputError(f"{subject} has {key} = {value!r:.100}, but that must be a number.")
    if missing := [shape for shape in _shapes(family) if shape not in arguments]:
        raise InputError(f"{subject} lacks {' and '.join(missing)}: {takes}. Add what is missing.")


def _frozen(name: str, given: Any) -> Any:
    """A histogram, or another family of the user's own that has no shapes, is complete as it is."""
    if inspect.isclass(given):
        call = f"{given.__name__}(...)"
    elif not hasattr(given, "freeze"):
        return given
    elif given.numargs or given in _families().values():
        call = f"{given.name}({', '.join(f'{key}=...' for key in (*_shapes(given), *_defaults(given)))})"
    else:
        return given.freeze()
    raise InputError(
        f"The uncertain input {name!r} is a distribution that is not frozen. Give it its parameters: {call}."
    )


def _quantiles(name: str, frozen: Any) -> Floats:
    subject = f"The distribution of the uncertain input {name!r}"
    try:
        with np.errstate(all="ignore"):
            is_one = np.ndim(quantile_function(frozen)(0.5)) == 0
            quantiles = np.asarray(quantile_function(frozen)(PROBABILITIES), float) if is_one else None
    except Exception as error:
        raise InputError(f"{subject} cannot give a quantile ({type(error).__name__}: {error}).") from error
    if quantiles is None or quantiles.shape != PROBABILITIES.shape:
        raise InputError(
            f"{subject} has an array among its parameters. Give each parameter of the model its own distribution; "
            "or for joint draws, give a table."
        )
    if not np.isfinite(quantiles).all():
        raise InputError(
            f"{subject}, {_words(frozen)}, has parameters that SciPy does not allow, so it gives no numbers. Check "
            "them against SciPy's page for it: a scale, for one, must be above 0."
        )
    return quantiles


def _arguments(frozen: Any) -> dict[str, Any]:
    """By name, in SciPy's order, with its defaults."""
    order = [*_shapes(frozen.dist), *_defaults(frozen.dist)]
    given = _defaults(frozen.dist) | dict(zip(order, frozen.args)) | frozen.kwds
    return {key: given[key] for key in order}


def _is_classic(frozen: Any) -> bool:
    return hasattr(getattr(frozen, "dist", None), "freeze")


def _as_plain(name: str, frozen: Any) -> Source | None:
    import scipy.stats

    if not _is_classic(frozen):
        classic = _classic_for(frozen)
        return None if classic is None else _as_plain(name, classic)
    family = frozen.dist
    if any(map(np.ndim, _arguments(frozen).values())):
        return None
    arguments = {key: float(value) for key, value in _arguments(frozen).items()}
    title = family.name
    if type(family) is type(_families().get(title)):
        return NamedDistribution(name, title, arguments)
    if type(family) is scipy.stats.rv_histogram and hasattr(family, "_hbins"):
        edges = arguments["loc"] + arguments["scale"] * family._hbins
        return Histogram(name, edges.tolist(), family.cdf(family._hbins).tolist())
    if type(family).__name__ == "rv_sample":
        values = family.xk + arguments["loc"]
        return Weighted(
            name, (values if (values % 1).any() else values.astype(int)).tolist(), family.pk.tolist()
        )
    return None


def _classic_for(newer: Any) -> Any:
    """The same distribution under SciPy's older interface, for those that both have."""
    import scipy.stats

    match type(newer).__name__ if type(newer).__module__.startswith("scipy.stats._new") else None:
        case "Normal" | "StandardNormal":
            return scipy.stats.norm(newer.mu, newer.sigma)
        case "Uniform":
            return scipy.stats.uniform(newer.a, newer.b - newer.a)
        case "Binomial":
            return scipy.stats.binom(newer.n, newer.p)
    return None


def _own(name: str, frozen: Any, quantiles: Floats) -> OwnDistribution:
    is_newer_discrete = any(base.__name__ == "DiscreteDistribution" for base in type(frozen).__mro__)
    has_steps = is_newer_discrete or (_is_classic(frozen) and _is_discrete(frozen.dist))
    marks = [*quantiles.tolist(), *(frozen.cdf(quantiles).tolist() if has_steps else ())]
    is_whole = has_steps and not (quantiles % 1).any()
    return OwnDistribution(name, _words(frozen), marks, has_steps, is_whole, frozen)


def _words(frozen: Any) -> str:
    if not _is_classic(frozen):
        text = re.sub(r"(?<=[(\[]) |,? (?=[)\]])", "", " ".join(str(frozen).split()))  # on one line
        return type(frozen).__name__ if " at 0x" in text or len(text) > 100 else text
    family = frozen.dist
    title = type(family).__name__ if family.name.lower() == "distribution" else family.name
    given = [*map(str, frozen.args), *(f"{key}={value}" for key, value in frozen.kwds.items())]
    return f"{title}({', '.join(given):.100})"
