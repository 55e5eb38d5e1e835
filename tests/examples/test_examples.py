"""Each shipped example gives the JSON, the text and the page that `record.py` recorded."""

import json

import pytest

from tests.examples.record import NAMES, RECORDED, can_run, forms_of, run_example
from tests.releases.test_releases import assert_holds


@pytest.mark.parametrize("name", NAMES)
def test_an_example_gives_what_it_gave(name, tmp_path):
    if not can_run(name):
        pytest.skip("It needs Rscript.")
    printed, result = run_example(name, tmp_path)
    assert printed == json.loads(result.model_dump_json())
    forms = forms_of(result)
    recorded = {suffix: (RECORDED / f"{name}.{suffix}").read_text("utf-8") for suffix in forms}
    assert_holds(json.loads(forms["json"]), json.loads(recorded["json"]))
    assert forms["txt"] == recorded["txt"]
    assert forms["html"] == recorded["html"]
