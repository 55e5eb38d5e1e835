import html
import json
import os
import re
import shutil

import pytest

from tests.driving import process
from tests.simselect.views.pages import MARKUP, pages

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
PHONE = 360
# Each page is in a frame, as it allows no script but its own.
PROBE = """<body onload="
const facts = [...document.querySelectorAll('iframe')].map(frame => {
    const d = frame.contentDocument, all = selector => [...d.querySelectorAll(selector)];
    const head = all('#metrics thead th').find(th => th.textContent == 'mean');
    const sorted = () => {
        head.click();
        const rows = [...d.querySelector('#metrics tbody').rows].slice(1);
        return rows.map(row => row.cells[head.cellIndex].dataset.v).filter(Boolean).map(Number);
    };
    const folded = all('details[open]').length == 0;
    d.querySelector('details').open = true;
    return {
        title: d.title, text: d.body.textContent, foreign: all('b, i, img, link, iframe, script').length, folded,
        pictures: all('body > figure').length, width: d.documentElement.scrollWidth, up: sorted(), down: sorted(),
        smallest: Math.min(...all('svg text').map(text => text.getScreenCTM()).map(m => Math.hypot(m.a, m.b))),
        requests: frame.contentWindow.performance.getEntriesByType('resource').length};
});
document.body.replaceChildren(Object.assign(document.createElement('pre'), {textContent: JSON.stringify(facts)}))">"""


def in_browser(folder, names):
    frames = "".join(f'<iframe src="{name}.html" width="{PHONE}" height="800"></iframe>' for name in names)
    (folder / "probe.html").write_text(PROBE + frames)
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync --allow-file-access-from-files --user-data-dir=profile"
    )
    sandbox = ["--no-sandbox"] if os.geteuid() == 0 else []
    dom = process([CHROMIUM, *flags.split(), *sandbox, "--dump-dom", folder / "probe.html"], folder).stdout
    return json.loads(html.unescape(re.search("<pre>(.*)</pre></body>", dom, re.DOTALL)[1]))


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")
@pytest.mark.parametrize("k", [2, 20])
def test_every_kind_of_page_stands_alone_fits_a_phone_sorts_and_keeps_text_as_text(k, tmp_path):
    found = pages(k)
    for name, one in found.items():
        (tmp_path / f"{name}.html").write_text(one.html(), "utf-8")
    for (name, one), seen in zip(found.items(), in_browser(tmp_path, found), strict=True):
        assert seen["title"] == str(one).splitlines()[0] and seen["text"].strip().startswith(seen["title"]), (
            name
        )
        assert k > 2 or all(system.name in seen["text"] for system in one.systems), name
        assert all(row.metric in seen["text"] for row in one.estimates), name
        assert MARKUP in seen["text"] or not one.estimates or name == "changes", name
        assert (seen["foreign"], seen["requests"], seen["folded"]) == (1, 0, True), (
            name
        )  # Its own script sorts.
        assert seen["pictures"] and seen["width"] <= PHONE and seen["smallest"] > 0.8, name
        assert len(seen["up"]) > 1 and seen["up"] == sorted(seen["up"]) == seen["down"][::-1], name
