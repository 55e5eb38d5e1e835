"""Runs `python -m simselect` in real processes that are forked with the imports done, which saves a second each.

It reads a request from each line of stdin, and answers with the exit status.
"""

import gc
import importlib
import json
import os
import runpy
import signal
import sys

PRELOADED = [
    "simselect.cli.commands",
    "simselect.cli.run_study",
    "simselect.views.page.document",
    "scipy.stats",
]


def serve():
    """Returns in each child, with its request."""
    for line in sys.stdin:
        child = os.fork()
        if child == 0:
            return json.loads(line)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
    sys.exit()


if __name__ == "__main__":
    for module in PRELOADED:
        importlib.import_module(module)
    gc.freeze()
    request = serve()
    for number, path in enumerate([os.devnull, request["stdout"], request["stderr"]]):
        os.dup2(os.open(path, os.O_RDWR), number)
    os.chdir(request["cwd"])
    os.environ.clear()
    os.environ.update(request["env"])
    sys.path[0], sys.argv[1:] = request["cwd"], request["arguments"]
    signal.alarm(request["timeout"])
    runpy.run_module("simselect", run_name="__main__")
