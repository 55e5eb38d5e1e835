"""A run folder on a shared disk whose locks hold only within a node."""

import functools
import socket

import pytest

from orchestrator.storage import node_mark
from simselect import KN, InputError, select
from tests.driving import answer, reported
from tests.models import NEAR, normal
from workers.platforms import local_lock_option


def mounted(tmp_path, *lines):
    table = tmp_path / "mounts"
    table.write_text("/dev/sda1 / ext4 rw 0 0\n" + "".join(f"server:/disk {line} 0 0\n" for line in lines))
    return functools.partial(local_lock_option, mounts=table)


def run(folder, **options):
    return select(normal, NEAR, KN(delta=0.5), goal="max", seed=1, workers=0, run_dir=folder, **options)


def test_the_nearest_mount_says_whether_locks_are_local(tmp_path):
    option = mounted(
        tmp_path,
        f"{tmp_path}/big\\040disk lustre rw,localflock",
        f"{tmp_path}/big\\040disk/safe lustre rw,flock",
        f"{tmp_path}/home nfs rw,nolock,local_lock=all",
        f"{tmp_path}/work nfs4 rw,local_lock=none",
    )
    places = ["big disk/run", "big disk/safe/run", "big disks", "home/run", "work/run"]
    assert [option(tmp_path / place) for place in places] == ["localflock", None, None, "nolock", None]


def test_another_node_can_neither_claim_nor_read_a_folder_that_is_in_use(tmp_path, monkeypatch):
    monkeypatch.setattr(node_mark, "local_lock_option", mounted(tmp_path, f"{tmp_path} lustre rw,localflock"))
    folder = tmp_path / "run"
    mark = folder / node_mark.MARK
    nodes = set()
    first = run(folder, on_event=lambda _: nodes.add(mark.read_text()))
    assert nodes == {socket.gethostname()}
    assert not mark.exists()

    mark.write_text("node-7")
    before = (folder / "run.sqlite").read_bytes()
    for use in (run, reported):
        with pytest.raises(InputError, match="node 'node-7'.*localflock.*delete"):
            use(folder)
    assert (mark.read_text(), (folder / "run.sqlite").read_bytes()) == ("node-7", before)

    mark.write_text(socket.gethostname())  # as a killed driver of this node leaves it
    assert answer(run(folder)) == answer(first)


def test_a_mark_that_was_copied_to_a_disk_with_true_locks_is_in_nobodys_way(tmp_path):
    first = run(tmp_path / "run")
    (tmp_path / "run" / node_mark.MARK).write_text("node-7")
    assert answer(run(tmp_path / "run")) == answer(first)
