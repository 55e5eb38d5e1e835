"""GitHub's workflow."""

import yaml

from tests.driving import ROOT


def test_linux_is_shown_to_have_namespaces_before_the_cluster_tests_would_skip_without_them():
    workflow = yaml.safe_load((ROOT / ".github/workflows/tests.yml").read_text("utf-8"))
    script = "\n".join(step.get("run", "") for step in workflow["jobs"]["with-ray"]["steps"])
    steps = ["apparmor_restrict_unprivileged_userns=0", "unshare --map-root-user --net", ".ci/loopback"]
    assert sorted(steps, key=script.index) == steps
