"""A real dask cluster that can reach nothing but this computer."""

import json
import os
import subprocess
import sys
from pathlib import Path

from tests.experiments.chores import wait_for

# Unless it is given a host, dask finds its own address by opening a socket towards a public one.
_DASK = """
import sys

def keep_to_loopback(event, arguments):
    if event in ("socket.bind", "socket.connect", "socket.sendto") and arguments[1][0] != "127.0.0.1":
        raise RuntimeError(f"{event} {arguments[1]} is not on loopback")

sys.addaudithook(keep_to_loopback)
from dask.__main__ import main
main()
"""
_LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class LoopbackCluster:
    """`dask scheduler` and `dask worker`, each a process that runs in `folder`."""

    def __init__(self, folder):
        self.folder = folder
        self.processes = []

    def start(self):
        card = self.folder / "scheduler.json"
        self.scheduler = self._dask("scheduler", "--port", "0", "--scheduler-file", card)
        wait_for(lambda: card.exists() and card.read_text().rstrip().endswith("\n}"))
        self.address = json.loads(card.read_text())["address"]

    def add_worker(self, threads=1):
        return self._dask("worker", self.address, "--nthreads", threads, "--no-nanny")

    def stop(self):
        for process in self.processes:
            process.kill()
            process.wait()

    def _dask(self, *arguments):
        settings = {
            "PYTHONPATH": str(Path(__file__).parents[2]),
            "DASK_TEMPORARY_DIRECTORY": str(self.folder),
            "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1",
            "TMPDIR": str(self.folder),
        }
        command = [sys.executable, "-c", _DASK, *map(str, arguments), *_LOCAL]
        self.processes.append(subprocess.Popen(command, cwd=self.folder, env={**os.environ, **settings}))
        return self.processes[-1]
