"""A Dask cluster of two workers on this machine, which can lose one in the middle of a run."""

import logging
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from distributed import LocalCluster, SchedulerPlugin

from benchmarks.processes import PYTHON, environment

_HOST = "127.0.0.1"


class Cluster(SchedulerPlugin):
    """Counts finished tasks, and after `kill_after` kills a worker that has one in hand."""

    def __init__(self, scheduler: Any, kill_after: int | None) -> None:
        self.address: str = scheduler.address
        self.workers: dict[str, subprocess.Popen[bytes]] = {}
        self.finished = 0
        self.taken_over = 0  # tasks of the killed worker that the other one finished
        self._scheduler = scheduler
        self._kill_after = kill_after
        self._killed: str | None = None
        self._orphans: set[object] = set()

    def transition(self, key: Any, start: str, finish: str, *args: Any, **kwargs: Any) -> None:
        if (start, finish) == ("processing", "memory"):
            self.finished += 1
            self.taken_over += key in self._orphans and kwargs["worker"] != self._killed
        if self._killed or self._kill_after is None or self.finished < self._kill_after:
            return
        for worker in self._scheduler.workers.values():
            if worker.processing:
                self.workers[worker.name].kill()
                self._killed = worker.address
                self._orphans = {task.key for task in worker.processing}
                return


@contextmanager
def two_workers(scratch: Path, kill_after: int | None = None) -> Iterator[Cluster]:
    """The workers are processes with no nanny, so one that is killed stays dead."""
    with ExitStack() as stack:
        local: Any = LocalCluster(  # type: ignore[no-untyped-call]
            n_workers=0,
            host=_HOST,
            dashboard_address=f"{_HOST}:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )
        stack.enter_context(local)
        cluster = Cluster(local.scheduler, kill_after)
        local.scheduler.add_plugin(cluster)
        options = f"--host {_HOST} --dashboard-address {_HOST}:0 --no-dashboard --no-nanny"
        for name in ("first", "second"):
            command = [PYTHON, "-m", "dask", "worker", cluster.address, *options.split()]
            command += ["--nthreads", "1", "--name", name, "--local-directory", str(scratch)]
            worker = subprocess.Popen(command, env=environment(), stderr=subprocess.DEVNULL)
            cluster.workers[name] = stack.enter_context(worker)
            stack.callback(worker.kill)
        local.wait_for_workers(2, timeout=120)
        yield cluster
