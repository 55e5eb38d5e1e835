"""A lattice whose designs must meet a total."""

import numpy as np
import pytest

from procedures.core.lattice import Lattice
from simselect import Total, space

SPACES = {
    "nine shares": ([range(101)] * 9, [1] * 9, 100),
    "thirty shares": ([range(101)] * 30, [1] * 30, 100),
    "fractions": ([np.linspace(0, 1, 31)] * 5, [1] * 5, 1),
    "uneven": ([[0, 1, 2, 5, 10, 20, 50]] * 6 + [range(0, 50, 3)], [1] * 7, 100),
    "cents": ([range(101)] * 6, [3.17, 4.29, 10.5, 1.99, 2.35, 7.01], 900),
    "negative": ([np.linspace(-1, 1, 21)] * 3 + [range(-5, 6)], [1, -1, 2, -0.5], 0),
    "long": ([range(10**12)] * 3, [1, 2, 1], 10**12),
    "yes or no": ([[True, False]] * 12, range(1, 13), 30),
}


def lattice_of(axes, prices, amount, key="total"):
    named = {f"x{number}": axis for number, axis in enumerate(axes)}
    designs = space(where=Total(dict(zip(named, prices)), **{key: amount}), **named)
    return Lattice(designs.axes, designs.allows)


@pytest.mark.parametrize("key", ["total", "at_most"])
@pytest.mark.parametrize("name", SPACES)
def test_snapped_drawn_and_neighbouring_rows_meet_the_total(name, key):
    _, prices, amount = SPACES[name]
    lattice = lattice_of(*SPACES[name], key)

    def meet(rows):
        excess = (
            np.array([np.dot(prices, list(lattice.parameters(row).values())) for row in rows.tolist()])
            - amount
        )
        return (np.abs(excess) if key == "total" else excess) < 1e-9

    rng = np.random.default_rng(1)
    anywhere = rng.integers(lattice.lengths, size=(200, len(prices)))
    drawn = lattice.uniform(rng, 200)
    snapped = lattice.snapped(anywhere * 2 - 3)
    neighbours = lattice.neighbours(drawn[0], np.full(len(prices), 3))
    assert meet(np.concatenate([drawn, snapped, neighbours])).all()
    mixed = np.concatenate([anywhere, drawn])
    assert (lattice.allowed(mixed) == meet(mixed)).all()
    assert (lattice.snapped(drawn) == drawn).all()
    assert (lattice.snapped(anywhere[7:9] * 2 - 3) == snapped[7:9]).all()


@pytest.mark.parametrize("name", ["nine shares", "cents"])
def test_a_row_that_is_a_step_off_moves_little(name):
    lattice = lattice_of(*SPACES[name])
    rng = np.random.default_rng(1)
    rows = lattice.uniform(rng, 2000)
    rows = rows[(rows > 2).all(axis=1)]
    rows += rng.integers(-1, 2, rows.shape)
    assert np.abs(lattice.snapped(rows) - rows).mean(axis=0).max() < 2


@pytest.mark.parametrize("axes", [[range(101)] * 6, [range(50 + extra) for extra in range(6)]])
def test_each_axis_is_as_likely_to_make_up_a_missing_unit(axes):
    count = 6000
    rows = np.random.default_rng(1).multinomial(99, [1 / 6] * 6, count)
    gains = (lattice_of(axes, [1] * 6, 100).snapped(rows) - rows).mean(axis=0)
    spans = np.array([len(axis) - 1 for axis in axes])
    assert gains == pytest.approx(spans / spans.sum(), abs=4 * np.sqrt(5 / 36 / count))


def test_known_designs_lie_in_the_corners_and_in_the_middle():
    known = lattice_of(*SPACES["nine shares"]).some_allowed(1)
    assert (known.max(axis=0) > 50).all() and (known.min(axis=0) == 0).all()
    assert known.max(axis=1).min() < 20
    sums = lattice_of(*SPACES["nine shares"], "at_most").some_allowed(1).sum(axis=1)
    assert sums.min() < 20 and sums.max() > 95


def test_neighbours_are_transfers_and_under_a_budget_also_single_steps():
    def neighbours(design, key):
        found = lattice_of([range(11)] * 3, [1, 1, 2], 10, key).neighbours(np.array(design))
        return sorted(map(tuple, found.tolist()))

    assert neighbours([4, 0, 3], "total") == [(2, 0, 4), (3, 1, 3), (4, 2, 2), (6, 0, 2)]
    assert neighbours([1, 0, 1], "at_most") == [(0, 0, 1), (1, 0, 0), (1, 0, 2), (1, 1, 1), (2, 0, 1)]
    assert neighbours([4, 0, 3], "at_most") == [
        (2, 0, 4),
        (3, 0, 3),
        (3, 1, 3),
        (4, 0, 2),
        (4, 1, 2),
        (5, 0, 2),
    ]


def test_of_too_many_transfers_each_axis_has_as_many():
    design = np.full(30, 3)
    changes = lattice_of([range(101)] * 30, [1] * 30, 90).neighbours(design) - design
    assert (changes == 1).sum(axis=0).tolist() == (changes == -1).sum(axis=0).tolist() == [8] * 30
