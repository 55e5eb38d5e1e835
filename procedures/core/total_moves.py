"""How a search moves among the designs that meet a total. All rows here are of ranks, as `Summed` has them."""

import itertools

import numpy as np

from procedures.core.total import Summed
from procedures.stats.tally import Floats, Ints

REACHES = (
    2,
    16,
    128,
    1024,
)  # ranks to either side, within which a term is sought that leaves a possible remainder
SPREADS = (0.3, 3.0)  # of a random row's logits. The least gives even shares, and the most gives a corner.
MOST_TILT = 60.0  # of those logits, which is enough for the longest axis
TILT_HALVINGS = 14
MOST_TRANSFERS = 240  # more than there can be finalists, so a design with others is never called surrounded
TRANSFER_REACH = (
    64  # ranks to either side of a step, within which one is sought that another axis can make up
)


def snapped(summed: Summed, ranks: Ints, low: Floats, high: Floats) -> Ints:
    """Rows that meet the total, near these. Their terms keep between `low` and `high`, but for rounding."""
    terms = _projected(
        summed.terms_at(ranks).clip(low, high), summed.rule.amount, low, high, summed.rule.is_exact
    )
    return _rounded(summed, terms, _hashed(ranks))


def drawn(summed: Summed, rng: np.random.Generator, count: int, low: Floats, high: Floats) -> Ints:
    """Random rows that meet the total, from the middle to the corners, with terms between `low` and `high`."""
    axes = len(summed.terms)
    amounts = np.full(count, float(summed.rule.amount))
    if (
        not summed.rule.is_exact
    ):  # Nearly all designs are close to the edge, so some are drawn from further in.
        shares = rng.random(count) ** (1 / rng.choice([1, axes], count))
        amounts = low.sum() + shares * (amounts - low.sum())
    logits = rng.standard_normal((count, axes)) * rng.uniform(*SPREADS, (count, 1))
    odds_against = np.exp(-logits)
    tilts = np.zeros(count)
    for halving in range(1, TILT_HALVINGS + 1):
        terms = low + (high - low) / (1 + odds_against * np.exp(-tilts)[:, None])
        tilts += np.sign(amounts - terms.sum(axis=1)) * MOST_TILT / 2**halving
    terms = _projected(terms, amounts, low, high, is_exact=True)
    return _rounded(summed, terms, rng.random((count, axes + 1)))


def _projected(terms: Floats, amounts: Floats | float, low: Floats, high: Floats, is_exact: bool) -> Floats:
    """Every term moves by the same share of its span, until the sum is right or the term reaches its end."""
    spans = high - low
    excess = terms.sum(axis=1) - amounts
    if not is_exact:
        excess = excess.clip(min=0)
    is_over = (excess > 0)[:, None]
    rooms = np.where(is_over, terms - low, high - terms) / np.where(spans > 0, spans, 1)
    shares = np.zeros((len(terms), 1))
    for _ in spans:  # Newton's method, which is exact once no further term reaches its end
        is_free = rooms > shares
        lacking = np.abs(excess) - np.minimum(rooms, shares) @ spans
        slopes = is_free @ spans
        shares[:, 0] += lacking / np.where(slopes > 0, slopes, np.inf)
        if not (is_free & (rooms < shares)).any():
            break
    return np.asarray(terms + np.where(is_over, -spans, spans) * np.minimum(rooms, shares))


def _hashed(ranks: Ints) -> Floats:
    """Numbers from 0 to 1 that look random, and depend on their own row alone. There is one more than its entries."""
    multipliers = (
        np.random.default_rng(0).integers(2**63, size=2 * ranks.shape[1] + 1, dtype=np.uint64) * 2 + 1
    )
    mixed = (ranks.astype(np.uint64) + 1) @ multipliers[: ranks.shape[1]]
    mixed ^= mixed >> 32
    return np.asarray(((mixed[:, None] * multipliers[ranks.shape[1] :]) >> 11) / 2.0**53)


def _rounded(summed: Summed, terms: Floats, chances: Floats) -> Ints:
    """Rows that meet the total, near some terms that add up to it. `chances` has a column more than they have."""
    if summed.nudges is None:
        return _rounded_in_turn(summed, terms, chances)
    axes = enumerate(summed.terms)
    nearest = np.stack([one.rounded(terms[:, at], np.array(0.5)) for at, one in axes], axis=1)
    ranks = nearest.copy()
    rows = np.arange(len(terms))  # that do not meet it yet
    for nudges in summed.nudges.adding(summed.rule.amount - summed.terms_at(nearest).sum(axis=1)):
        ranks[rows] = (nearest[rows] + nudges[rows]).clip(summed.firsts, summed.lasts)
        rows = rows[~summed.are_met(ranks[rows])]
    ranks[rows] = _rounded_in_turn(summed, terms[rows], chances[rows])
    return ranks


def _rounded_in_turn(summed: Summed, terms: Floats, chances: Floats) -> Ints:
    """Round one axis at a time, and carry the difference to the next.

    The last axes must take what is left, so axes with the same terms take their turns in an order of chance.
    """
    turns = np.tile(np.arange(terms.shape[1]), (len(terms), 1))
    for alike in summed.alike:
        turns[:, alike] = alike[chances[:, alike].argsort(axis=1)]
    wanted = np.take_along_axis(terms, turns, axis=1)
    dithers = chances[:, -1]
    left = np.full(len(terms), float(summed.rule.amount))
    carried = np.zeros(len(terms))
    in_turn = np.empty_like(turns)
    for turn, one in enumerate(summed.terms):
        aim = wanted[:, turn] + carried
        in_turn[:, turn] = own = _nearest_possible(summed, turn, one.rounded(aim, dithers), aim, left)
        taken = one.at(own)
        carried = aim - taken
        left -= taken
    ranks = np.empty_like(turns)
    np.put_along_axis(ranks, turns, in_turn, axis=1)
    for row in np.flatnonzero(~summed.are_met(ranks)):  # Only very irregular axes leave any.
        ranks[row] = summed.samples[np.abs(summed.samples - ranks[row]).sum(axis=1).argmin()]
    return ranks


def _nearest_possible(summed: Summed, turn: int, ranks: Ints, aims: Floats, left: Floats) -> Ints:
    """The ranks; or where the later axes could not make up the rest, the nearest to the aims for which they can."""
    one = summed.terms[turn]
    after = summed.remainders[turn]
    rows = np.flatnonzero(~after.include(left - one.at(ranks)))
    if not len(rows):
        return ranks
    first = one.first_from(left[rows] - after.most - after.slack)
    last = one.last_up_to(left[rows] - after.least + after.slack)
    ranks[rows] = ranks[rows].clip(first, last).clip(one.first, one.last)
    for reach in REACHES:
        reach = min(reach, one.count)
        near = (ranks[rows, None] + np.arange(-reach, reach + 1)).clip(one.first, one.last)
        terms = one.at(near)
        distances = np.where(
            after.include(left[rows, None] - terms), np.abs(terms - aims[rows, None]), np.inf
        )
        is_found = np.isfinite(distances.min(axis=1))
        ranks[rows[is_found]] = near[is_found, distances.argmin(axis=1)[is_found]]
        rows = rows[~is_found]
        if not len(rows) or reach == one.count:
            break
    return ranks


def transfers(summed: Summed, ranks: Ints, steps: Ints) -> Ints:
    """Rows in which one axis gains about its step and another pays for it. Of too many, each axis has its share."""
    axes = len(ranks)
    terms = summed.terms_at(ranks[None])[0]
    spare = summed.rule.amount - terms.sum()
    transfer = _exact_transfer if summed.rule.is_exact else _transfer_at_edge
    # At an offset of 0 an axis pays for itself, so under a budget it gains what is spare.
    offsets = range(int(summed.rule.is_exact), axes)
    pairs = ((gainer, (gainer + offset) % axes) for offset in offsets for gainer in range(axes))
    moved = (
        transfer(summed, ranks, steps, spare, *pair)
        for pair in pairs
        if ranks[pair[0]] < summed.lasts[pair[0]]
    )
    found = itertools.islice((row for row in moved if row is not None), MOST_TRANSFERS)
    return np.array(list(found), np.int64).reshape(-1, axes)


def _exact_transfer(
    summed: Summed, ranks: Ints, steps: Ints, spare: float, gainer: int, payer: int
) -> Ints | None:
    """The coarser axis moves by whole steps, and the finer one makes up for it."""
    if ranks[payer] <= summed.firsts[payer]:
        return None
    leader, follower = sorted((gainer, payer))
    direction = 1 if leader == gainer else -1
    coarse = summed.terms[leader]
    fine = summed.terms[follower]
    both = coarse.at(ranks[leader]) + fine.at(ranks[follower]) + spare
    # Neither goes beyond its own step, unless the other's steps leave no choice.
    furthest = np.clip(ranks[follower] - direction * steps[follower], fine.first, fine.last)
    matching = abs(coarse.rounded(both - fine.at(furthest), np.array(0.5)) - ranks[leader])
    size = max(min(steps[leader], matching), 1)
    sizes = np.arange(max(size - TRANSFER_REACH, 1), size + TRANSFER_REACH + 1)
    leads = ranks[leader] + direction * sizes[np.argsort(np.abs(sizes - size), kind="stable")]
    leads = leads[(leads >= coarse.first) & (leads <= coarse.last)]
    follows = fine.rounded(both - coarse.at(leads), np.array(0.5))
    fits = np.flatnonzero(np.abs(coarse.at(leads) + fine.at(follows) - both) <= summed.rule.tolerance)
    if not len(fits):
        return None
    moved = ranks.copy()
    moved[[leader, follower]] = leads[fits[0]], follows[fits[0]]
    return moved


def _transfer_at_edge(
    summed: Summed, ranks: Ints, steps: Ints, spare: float, gainer: int, payer: int
) -> Ints | None:
    """Where a step would break the budget, the payer gives up as little as it must."""
    gaining = summed.terms[gainer]
    paying = summed.terms[payer]
    own = gaining.at(ranks[gainer])
    wanted = min(ranks[gainer] + steps[gainer], gaining.last)
    spare += summed.rule.tolerance
    if gaining.at(wanted) - own <= spare:
        return None
    payable = 0 if payer == gainer else paying.at(ranks[payer]) - paying.least
    moved = ranks.copy()
    moved[gainer] = min(wanted, gaining.last_up_to(own + spare + payable).item())
    lacking = gaining.at(moved[gainer]) - own - spare
    if moved[gainer] <= ranks[gainer] or (payer != gainer and lacking <= 0):
        return None
    if payer != gainer:
        moved[payer] = max(paying.last_up_to(paying.at(ranks[payer]) - lacking).item(), paying.first)
    return moved
