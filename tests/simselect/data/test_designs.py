"""What a table of designs hands to the model."""

import sys

import pandas as pd
import pytest

from simselect import Command, Compare, InputError, grid, select
from simselect.designs.systems import read_systems
from tests.driving import write

FARES = 'fare,fleet,discount,night\n£2.40,"£12,000",10%,true\n£3.00,"£9,500",20%,false\n'
PRINTS_ITS_ARGUMENT = [sys.executable, "-c", "import sys; print(float(sys.argv[1]))"]


def systems_run(model, designs):
    return select(model, designs, Compare(replications=2), workers=0).systems


def test_a_program_gets_sums_of_money_as_numbers_and_a_function_gets_the_text(tmp_path):
    path = write(tmp_path, fares_csv=FARES) / "fares.csv"
    program = Command([*PRINTS_ITS_ARGUMENT, "{fare}", "{fleet}", "{discount}", "{night}"])
    of_program = systems_run(program, path)
    of_function = systems_run(lambda fare, fleet, discount, night: len(fare), path)
    assert [system.mean for system in of_program] == [2.4, 3]
    assert repr(of_program[0].parameters) == "{'fare': 2.4, 'fleet': 12000, 'discount': '10%', 'night': True}"
    assert of_function[0].parameters == {
        "fare": "£2.40",
        "fleet": "£12,000",
        "discount": "10%",
        "night": True,
    }
    assert [system.name for system in of_program] == [system.name for system in of_function]


def test_a_program_is_not_given_two_currencies_as_one(tmp_path):
    path = write(tmp_path, fares_csv="fare\n£2.40\n$3.10\n") / "fares.csv"
    with pytest.raises(InputError, match="row 3.*is not in £"):
        systems_run(Command([*PRINTS_ITS_ARGUMENT, "{fare}"]), path)


def test_a_dataframe_gives_the_systems_of_its_records():
    designs = grid(cranes=[1, 2], speed=[1.0, 2.5], rule=["near"], night=[True])
    assert repr(read_systems(pd.DataFrame(designs))) == repr(read_systems(designs))


def test_a_dataframe_may_name_its_systems_in_a_column_or_its_index():
    frame = pd.DataFrame({"Name": ["small", "large"], "Cranes": [1, 4]})
    for designs in (frame, frame.set_index("Name")):
        found = systems_run(lambda cranes: 2 * cranes, designs)
        assert {system.name: system.mean for system in found} == {"small": 2, "large": 8}


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (pd.DataFrame({"cranes": [1, None]}), "row 2, column 'cranes': the cell is empty"),
        (pd.DataFrame([[1, 2], [3, 4]]), "not all named"),
        (pd.DataFrame([[1, 2], [3, 4]], columns=["cranes", "cranes"]), "the same parameter"),
        (pd.DataFrame({"cranes": [1, "1"]}), "Two systems are named"),
    ],
)
def test_a_bad_dataframe_of_designs_is_refused(frame, words):
    with pytest.raises(InputError, match=words):
        read_systems(frame)
