"""A message to the driver from an actor that is stuck in a call, through Ray's key-value store.

That is an experimental part of Ray. Without it only the message is lost, so its errors are ignored.
"""

import contextlib

_NAMESPACE = "simselect"


def post(board: str, message: str) -> None:
    with contextlib.suppress(Exception):
        from ray.experimental import internal_kv

        internal_kv._internal_kv_put(board, message.encode(errors="replace"), namespace=_NAMESPACE)


def take(board: str) -> str | None:
    with contextlib.suppress(Exception):
        from ray.experimental import internal_kv

        if message := internal_kv._internal_kv_get(board, namespace=_NAMESPACE):
            internal_kv._internal_kv_del(board, namespace=_NAMESPACE)
            return str(message.decode())
    return None
