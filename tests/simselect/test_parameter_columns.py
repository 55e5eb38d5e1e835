import numpy as np

import simselect


def ward(rng, beds, rota=None, share=None, system=None):
    return {"beds": beds + 0.5, "wait": rng.random()}


SYSTEMS = {
    "small": {"beds": 10, "rota": [1, 2], "share": 0.25},
    "large": {"beds": 20, "rota": "nights", "system": "new"},
}


def test_each_parameter_has_a_column_whose_heading_no_other_has():
    result = simselect.select(ward, SYSTEMS, simselect.Compare(replications=2), seed=1, workers=0)
    table = result.observations(parameters=True)
    assert list(result.observations()) == ["system", "replication", "beds", "wait"]
    assert list(table)[4:] == ["beds (parameter)", "rota", "share", "system (parameter)"]
    assert table["beds"].tolist() == [10.5, 10.5, 20.5, 20.5]
    assert table["beds (parameter)"].tolist() == [10, 10, 20, 20]
    assert table["beds (parameter)"].dtype.kind == "i"
    assert table["rota"].tolist() == [[1, 2], [1, 2], "nights", "nights"]
    assert table["system (parameter)"].tolist() == [None, None, "new", "new"]
    np.testing.assert_array_equal(table["share"], [0.25, 0.25, np.nan, np.nan])
