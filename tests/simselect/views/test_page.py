import csv
import html
import json
import os
import re
import shutil
import time

import numpy as np
import pytest

from orchestrator.archive import Archive
from simselect import KN, Envelope, Rinott, Vectorized, analyze, grid, select
from simselect.run.folder_result import stored_result
from simselect.views.worker_chart import Timeline
from tests.driving import cli, process

NAMES = ["<b>x</b>", "=1+1", "[red]", "$a$ _b", "'=2", "_日本</svg><script>document.title=1</script>"]
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")


class Model:
    def __init__(self, mean):
        time.sleep(0.01)
        self.mean = mean

    def __call__(self, rng):
        return {
            "y": rng.normal(self.mean),
            "<i>z</i>": rng.random(),
            "@gap": np.nan if rng.random() < 0.5 else 1,
        }


@pytest.fixture(scope="module")
def small(tmp_path_factory, session_pool):
    folder = tmp_path_factory.mktemp("small")
    systems = {name: {"mean": -i / 4} for i, name in enumerate(NAMES)}
    for procedure in (KN(delta=0.2), Rinott(delta=0.5)):
        result = select(
            Model,
            systems,
            procedure,
            goal="max",
            metric="y",
            seed=1,
            workers=session_pool,
            run_dir=folder / "run",
        )
    done = cli("report", "run", "--html", "page.html", "--csv", "rows.csv", cwd=folder)
    assert (
        done.returncode == 0 and "Warning" not in done.stderr and all(name in done.stdout for name in NAMES)
    )
    return folder, result


def test_the_csv_has_each_observation_used_and_analyze_reads_it_back(small):
    folder, result = small
    rows = list(csv.reader((folder / "rows.csv").read_text("utf-8-sig").splitlines()))
    assert (
        rows[0] == ["system", "replication", "y", "<i>z</i>", "'@gap"]
        and len(rows) == 1 + result.replications
    )
    assert not any(row[0].startswith("=") for row in rows)
    read = analyze(folder / "rows.csv", goal="max", metric="y")
    assert [(s.name, s.n, s.mean) for s in read.systems] == [(s.name, s.n, s.mean) for s in result.systems]


def test_the_timeline_accounts_for_the_set_ups_and_the_unused_work(small):
    with Archive.opened(small[0] / "run") as archive:
        spans = Timeline(archive, stored_result(archive)).spans
        chunks = list(archive.chunks(archive.last_call.systems))
    used, unused, setups = (
        (spans[spans[:, 1] == kind, 4] @ np.diff(spans[spans[:, 1] == kind, 2:4])[:, 0]) for kind in range(3)
    )
    assert setups == pytest.approx(sum(seconds for chunk in chunks for _, seconds in chunk.setups), abs=1e-3)
    assert used + unused + setups == pytest.approx(
        sum(chunk.ended - chunk.began for chunk in chunks), abs=1e-3
    )
    assert min(used, unused, setups) > 0


def in_browser(page, tmp_path):
    """Facts about the page as Chromium lays it out, from a frame around it, as the page allows no script."""
    probe = """<iframe src="%s" width="1000" height="800" onload="
    const d = contentDocument, all = selector => [...d.querySelectorAll(selector)];
    document.body.textContent = JSON.stringify({
        title: d.title, text: d.body.textContent, foreign: all('b, i, script, img, link, iframe').length,
        pictures: all('figure > svg').map(svg => [svg.clientWidth, svg.clientHeight]),
        width: d.documentElement.scrollWidth,
        requests: contentWindow.performance.getEntriesByType('resource').length})"></iframe>"""
    (tmp_path / "probe.html").write_text(probe.replace("%s", page.as_uri()))
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync"
    )
    sandbox = ["--no-sandbox"] if os.geteuid() == 0 else []
    command = [
        CHROMIUM,
        *flags.split(),
        *sandbox,
        f"--user-data-dir={tmp_path}/profile",
        "--allow-file-access-from-files",
    ]
    dom = process([*command, "--dump-dom", tmp_path / "probe.html"], tmp_path).stdout
    return json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.DOTALL)[1]))


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")
def test_in_a_browser_the_page_stands_alone_and_names_stay_text(small, tmp_path):
    folder, result = small
    seen = in_browser(folder / "page.html", tmp_path)
    assert seen["title"] == f"Selected: {result.selected}" and seen["text"].strip().startswith(seen["title"])
    assert all(words in seen["text"] for words in (*NAMES, "<i>z</i>", result.guarantee, "Rinott(delta=0.5"))
    assert (seen["foreign"], seen["requests"]) == (0, 0) and seen["width"] <= 1000
    assert len(seen["pictures"]) == 4 and all(
        width > 600 and height > 100 for width, height in seen["pictures"]
    )


def test_the_page_stays_small_at_fifty_thousand_systems(tmp_path):
    model = Vectorized(lambda mean, rng, size: rng.normal(mean, 1, size), block=20)
    systems = grid(mean=np.random.default_rng(0).normal(size=50_000))
    select(model, systems, Envelope(delta=0.5), goal="max", seed=0, workers=0, run_dir=tmp_path / "run")
    assert cli("report", "run", "--html", "page.html", cwd=tmp_path).returncode == 0
    page = (tmp_path / "page.html").read_text("utf-8")
    assert (
        len(page.encode()) < 2 * 10**6
        and page.count("<svg") == 3
        and "http" not in page.replace("http-equiv", "")
    )


@pytest.mark.parametrize("limit", [1, 25])
def test_a_run_that_has_barely_begun_has_a_page_and_a_csv(limit, tmp_path):
    select(
        lambda x: 1.0,
        grid(x=[0, 1]),
        KN(delta=1),
        goal="max",
        workers=0,
        max_replications=limit,
        run_dir=tmp_path / "run",
    )
    done = cli("report", "run", "--html", "page.html", "--csv", "rows.csv", cwd=tmp_path)
    assert done.returncode == 0 and "Traceback" not in done.stderr and (tmp_path / "page.html").stat().st_size
    assert cli("report", "run", "--csv", "run/run.sqlite", cwd=tmp_path).returncode == 2
