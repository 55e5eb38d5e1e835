"""Keeps a run folder to one node, on a shared disk whose locks hold only within a node.

There, a second node would get the folder's lock too, and even a reader would roll back a commit that is under way. But
only one node can create a file of a given name. So the driver makes one that names its node, and others keep away.
"""

import contextlib
import socket
from collections.abc import Iterator
from pathlib import Path

from workers.errors import InputError
from workers.platforms import local_lock_option

MARK = "run.sqlite-node"


@contextlib.contextmanager
def marked_as_this_nodes(folder: Path) -> Iterator[None]:
    """The caller has the folder's lock. So a mark of this node's is from a driver that was killed."""
    mark = folder / MARK
    if local_lock_option(folder) is not None:
        try:
            with mark.open("x", encoding="utf-8") as file:
                file.write(socket.gethostname())
        except FileExistsError:
            refuse_other_node(folder)
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            mark.unlink()


def refuse_other_node(folder: Path) -> None:
    try:
        node = (folder / MARK).read_text("utf-8", errors="replace")
    except FileNotFoundError:
        return
    if node != socket.gethostname() and (option := local_lock_option(folder)) is not None:
        raise InputError(
            f"{folder} is in use by a run on the node {node!r:.100}, or that run was killed. Its disk is mounted with "
            f"{option}, so locks do not reach other nodes. Use that node; or if the run has ended, delete "
            f"{folder / MARK}."
        )
