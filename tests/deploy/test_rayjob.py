"""deploy/rayjob.yaml, as far as it can be checked without Kubernetes."""

import json
import os
import shlex
from pathlib import Path, PurePosixPath

import jsonschema
import pytest
import yaml

from tests.driving import ROOT, cli

CLAIM, JOB = yaml.safe_load_all((ROOT / "deploy/rayjob.yaml").read_text())
CLUSTER = JOB["spec"]["rayClusterSpec"]
HEAD = CLUSTER["headGroupSpec"]["template"]["spec"]
ENTRYPOINT = shlex.split(JOB["spec"]["entrypoint"])


def test_the_cluster_has_a_token_and_one_image_with_the_pinned_ray():
    assert CLUSTER["authOptions"] == {"mode": "token"}
    assert f"ray=={CLUSTER['rayVersion']}" in (ROOT / "constraints.txt").read_text().split()
    pods = [HEAD, *(group["template"]["spec"] for group in CLUSTER["workerGroupSpecs"])]
    assert len({pod["containers"][0]["image"] for pod in pods}) == 1


def test_a_retry_finds_the_run_folder_on_a_volume_that_it_may_write():
    (volume,), (mount,) = HEAD["volumes"], HEAD["containers"][0]["volumeMounts"]
    assert JOB["spec"]["backoffLimit"] > 0
    assert PurePosixPath(ENTRYPOINT[ENTRYPOINT.index("--run-dir") + 1]).is_relative_to(mount["mountPath"])
    assert mount["name"] == volume["name"]
    assert volume["persistentVolumeClaim"]["claimName"] == CLAIM["metadata"]["name"]
    assert "fsGroup" in HEAD["securityContext"]


def test_the_entrypoint_runs_and_continues_when_run_again(tmp_path):
    program, *arguments = (word.lstrip("/") for word in ENTRYPOINT)
    assert program == "simselect"
    cli("example", "inventory", "study", cwd=tmp_path)
    first, again = (json.loads(cli(*arguments, "--workers", 0, "--json", cwd=tmp_path).stdout) for _ in "12")
    assert first["status"] == "selected" and again["cost"]["reused"] >= first["replications"]
    assert again | {"cost": None} == first | {"cost": None}


def closed(schema):
    """The schema, refusing the fields that it does not name. Kubernetes does so unasked."""
    schema = schema | {
        key: closed(schema[key])
        for key in ("items", "additionalProperties")
        if isinstance(schema.get(key), dict)
    }
    if "properties" in schema:
        schema["properties"] = {name: closed(part) for name, part in schema["properties"].items()}
        schema.setdefault("additionalProperties", False)
    return schema


@pytest.mark.skipif("KUBERAY_CRD" not in os.environ, reason="needs ray.io_rayjobs.yaml's path in KUBERAY_CRD")
def test_the_job_fits_kuberays_schema():
    crd = yaml.safe_load(Path(os.environ["KUBERAY_CRD"]).read_text())["spec"]
    versions = {f"{crd['group']}/{version['name']}": version for version in crd["versions"]}
    validator = jsonschema.Draft4Validator(closed(versions[JOB["apiVersion"]]["schema"]["openAPIV3Schema"]))
    assert JOB["kind"] == crd["names"]["kind"]
    assert not [f"{error.json_path}: {error.message}" for error in validator.iter_errors(JOB)]
    assert not validator.is_valid(JOB | {"spec": {"rayClusterSpec": CLUSTER | {"authOption": {}}}})


def test_it_scales_and_starts_without_waiting_for_any_worker():
    (group,) = CLUSTER["workerGroupSpecs"]
    assert (
        CLUSTER["enableInTreeAutoscaling"]
        and group["replicas"] == group["minReplicas"] == 0 < group["maxReplicas"]
    )
    assert "--workers" not in ENTRYPOINT
