"""Sweeps as simulators and people write them."""

import json
import logging
import re
import zipfile

import mesa
import numpy as np
import openpyxl
import pandas as pd
import pytest

from simselect import Cheapest, Compare, InputError, Recorded, analyze, grid, select
from simselect.data.observations import read_observations
from tests.driving import cli, write
from tests.simselect.data.sweeps import Sweep
from workers.messages import Needed


class Savers(mesa.Model):
    def __init__(self, agents, gift, seed=None):
        super().__init__(seed=seed)
        for _ in range(agents):
            mesa.Agent(self).wealth = 0
        self.gift, self.total = gift, 0
        self.datacollector = mesa.DataCollector(
            {"total": "total"}, {"wealth": "wealth"} if gift > 1 else None
        )
        self.datacollector.collect(self)

    def step(self):
        for agent in self.agents:
            agent.wealth += self.random.random() * self.gift
        self.total = sum(agent.wealth for agent in self.agents)
        self.datacollector.collect(self)


@pytest.mark.parametrize("period", [-1, 1])
@pytest.mark.parametrize("gifts", [[0.5, 1], [2, 3]], ids=["model", "agents"])
def test_what_mesas_batch_run_writes_is_read(period, gifts, tmp_path, caplog):
    axes = {"agents": [2, 3], "gift": gifts, "seed": [11, 12, 13]}
    rows = mesa.batch_run(Savers, axes, data_collection_period=period, max_steps=4, display_progress=False)
    frame = pd.DataFrame(rows)
    frame.to_csv(tmp_path / "out.csv")
    last = frame[frame.Step == frame.Step.max()].drop_duplicates("RunId")
    for data in (rows, frame, tmp_path / "out.csv"):
        with caplog.at_level(logging.INFO, "simselect"):
            found = analyze(data, goal="max", by=["agents", "gift"])
        assert [system.mean for system in found.systems] == pytest.approx(
            last.groupby(["agents", "gift"]).total.mean().tolist()
        )
        assert found.systems[0].n == 3 and found.systems[0].parameters == {"agents": 2, "gift": gifts[0]}
        assert ("each run's last is used" in caplog.text) == (period == 1)
        with pytest.raises(InputError, match="--by agents,gift "):
            analyze(data, goal="max", metric="total")


def refusal(text, tmp_path, **options):
    with pytest.raises(InputError) as raised:
        analyze(write(tmp_path, out_csv=text) / "out.csv", **{"goal": "min"} | options)
    return str(raised.value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "scenario,wait\nBase,1.5\nBase,2\nbase,3\nbase,1\nb,2\nb,3\n",
            "'base' differs from 'Base' in row 2",
        ),
        ("scenario,wait\nplan a,1.5\nplan a,2\nplan  a,3\nb,2\nb,3\n", "only in case or spacing"),
        ('system,y,notes\na,1.5,\na,2,"as now\nb,3,\nb,4,\n', "row 3: a quotation mark is left open"),
        ('system,y,notes\na,1.5,"odd\na,2,\nb,3,"fine"\nb,4,\n', "row 2: a quotation mark is left open"),
        ("A,B,C\n0,1.5,2\n1,2.5,3\n2,1.5,4\n", "column 1.*could count the rows"),
        ("Plan 1,Plan 2\n" + "".join(f"{j},1.5\n" for j in range(7)), "could count the rows"),
        ("scenario,step,queue\n" + "".join(f"{s},{j},1.{j}\n" for s in "ab" for j in range(5)), "time steps"),
        ("time,A,B\n" + "".join(f"{10 * j},1.{j},2.{j}\n" for j in range(6)), "time steps"),
        ("nurses,rep,wait\n2,0,6.5\n2,1,7\n3,0,5.5\n3,1,6\n", "--by nurses "),
        ("A,B\n90%,88%\n0.91,87%\n92%,86%\n", "row 3.*'0.91' is not in %"),
        ("A,B\n$9.50,£8\n$9,£7.25\n", "its unit is not that of"),
    ],
)
def test_what_would_be_lost_or_pooled_is_refused(text, words, tmp_path):
    assert re.search(words, refusal(text, tmp_path))


def test_a_by_that_leaves_out_a_setting_or_names_no_column_is_refused(tmp_path):
    text = Sweep(("doors", "rule"), "plain", "mesa", count=4, seed=0).frame.to_csv()
    assert "--by doors,rule " in refusal(text, tmp_path, by="doors", metric="wait")
    assert "Did you mean 'doors'?" in refusal(text, tmp_path, by="door", metric="wait")


@pytest.mark.parametrize(
    ("text", "means"),
    [
        ("A,B\n90.5%,88%\n91.5%,87 %\n", [91, 87.5]),
        ("90.5%,88%\n91.5%,87%\n", [91, 87.5]),
        ('A,B\n"£1,200.50",-£3\n£799.50,(£5.00)\n', [1000, -4]),
        ("A;B\n1.200,50 €;3,00 €\n799,50 €;5,00 €\n", [1000, 4]),
        ("10%,20%\n1.5,2\n2.5,3\n", [2, 2.5]),
        ("discount,cost\n10%,1.5\n10%,2.5\n20%,2\n20%,3\n", [2, 2.5]),
        ('system,y,notes\na,1.5,"two\nlines, of text, here"\na,2.5,\nb,2,\nb,3,\n', [2, 2.5]),
        ("run,step,A,B\n1,1,9,9\n1,2,1.5,2\n2,1,9,9\n2,2,2.5,3\n", [2, 2.5]),
        ("rep,variable,value\n1,A,1.5\n2,A,2.5\n1,B,2\n2,B,3\n", [2, 2.5]),
    ],
)
def test_ordinary_forms_are_read(text, means, tmp_path):
    found = analyze(write(tmp_path, out_csv=text) / "out.csv", goal="min")
    assert [system.mean for system in found.systems] == pytest.approx(means)


def test_a_strict_workbook_is_read_and_a_formula_without_its_value_is_refused(tmp_path):
    book = openpyxl.Workbook()
    for row in (["a", "b"], [1.5, 2], [2.5, 3]):
        book.active.append(row)
    book.save(tmp_path / "usual.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "usual.xlsx") as usual,
        zipfile.ZipFile(tmp_path / "strict.xlsx", "w") as strict,
    ):
        for name in usual.namelist():
            moved = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
            strict.writestr(name, re.sub(moved, rb"http://purl.oclc.org/ooxml/\1/", usual.read(name)))
    assert [system.mean for system in analyze(tmp_path / "strict.xlsx").systems] == [2, 2.5]
    book.active.append([3.5, "=B3+1"])
    book.save(tmp_path / "usual.xlsx")
    with pytest.raises(InputError, match="row 4, column 2: this formula has no saved value"):
        analyze(tmp_path / "usual.xlsx")


def test_headers_may_be_in_another_letter_case(tmp_path):
    write(
        tmp_path,
        out_csv="Scenario,Wait,Cost\na,1.5,9\na,2.5,8\nb,2,7\nb,3,9\n",
        designs_csv="Beds,S,s\n1,2,3\n",
    )
    assert analyze(tmp_path / "out.csv", goal="min", metric="wait").systems[0].mean == 2
    result = select(
        lambda beds, s, S: beds + 10 * S, tmp_path / "designs.csv", Compare(replications=2), workers=0
    )
    assert (result.systems[0].name, result.estimates[0].mean) == ("beds=1, S=2, s=3", 21)


def test_the_columns_of_by_become_parameters(tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"beds": beds, "rate": 1.0, "wait": rng.normal(24 / beds, 0.1)} for beds in [12, 8, 4] * 30
    )
    procedure = Cheapest(cost="beds", subject_to={"wait": {"at_most": 4, "tolerance": 0.5}})
    assert select(Recorded(frame, by=["beds", "rate"]), None, procedure).selected == "beds=8, rate=1.0"
    assert (
        select(Recorded(frame, by="beds,rate"), grid(rate=[1], beds=[4, 12]), procedure).selected
        == "rate=1, beds=12"
    )
    frame.to_csv(tmp_path / "out.csv")
    study = """
    model = { data = "out.csv", by = ["beds"] }
    procedure = { name = "cheapest", cost = "beds", subject_to.wait = { at_most = 4, tolerance = 0.5 } }
    """
    assert cli("run", ".", cwd=write(tmp_path, study_toml=study)).stdout.startswith("Selected: beds=8")
    found = json.loads(cli("analyze", "out.csv", "--by", "beds,rate", "--json", cwd=tmp_path).stdout)
    assert found["systems"][0]["parameters"] == {"beds": 4, "rate": 1}


def test_frames_go_by_the_rules_for_files():
    wide = pd.DataFrame({"run": [2, 1, 3], 40: [2.5, 1.5, 3.5], 50: [3, 2, None]})
    long = wide.melt("run", var_name="system").dropna()
    for data in (wide, wide.set_index("run").sort_index(), long, long.set_index(["system", "run"])):
        read = read_observations(data, Needed())
        assert {name: [*columns.values()][0].tolist() for name, columns in read.systems.items()} == {
            "40": [1.5, 2.5, 3.5],
            "50": [2, 3],
        }
    # `analyze` takes equal counts for CRN, which bears on the skewness that is seen.
    question = Compare(replications=5)
    result = select(lambda x, rng: {"y": rng.normal(x)}, grid(x=[1, 2]), question, crn=True, workers=0)
    assert analyze(result.observations()).estimates == result.estimates
