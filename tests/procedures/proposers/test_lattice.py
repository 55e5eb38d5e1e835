import numpy as np

from procedures.core.lattice import Axis, Lattice
from procedures.proposers.box import CLOSING_IN, Box
from tests.procedures.proposers.exploring import plane

MIXED = Lattice([Axis("x", range(101), is_ordered=True), Axis("rule", "abc", is_ordered=False)], None)


def test_a_neighbour_is_one_step_away_or_in_any_other_category():
    assert MIXED.neighbours(np.array([0, 0])).tolist() == [[1, 0], [0, 1], [0, 2]]


def test_a_forbidden_design_is_no_neighbour():
    lattice = plane(where=lambda design: design["x"] <= design["y"])
    assert lattice.neighbours(np.array([5, 5])).tolist() == [[4, 5], [5, 6]]


def test_where_is_not_asked_about_a_design_beyond_the_axes():
    asked = []
    lattice = plane(length=3, where=lambda design: asked.append(design) is None)
    assert lattice.allowed(np.array([[-1, 0], [1, 2], [0, 3]])).tolist() == [False, True, False]
    assert asked == [{"x": 1, "y": 2}]


def test_a_box_closes_in_gradually_and_keeps_the_neighbours_and_every_category():
    favourite = np.array([40, 1])
    box = Box.whole(MIXED).around(favourite, favourite[None], CLOSING_IN)
    assert 50 < box.high[0] - box.low[0] < 100
    for _ in range(50):
        box = box.around(favourite, favourite[None], CLOSING_IN)
    assert box.low.tolist() == [39, 0] and box.high.tolist() == [41, 2]


def test_a_box_widens_when_the_favourite_is_at_its_edge():
    box = Box(plane(101), centre=np.array([50.0, 50.0]), radius=np.array([10.0, 10.0]))
    favourite = np.array([60, 50])
    across, up = box.around(favourite, favourite[None], CLOSING_IN).radius
    assert up < 10 < across
