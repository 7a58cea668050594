"""Hand jobs to Dask a few at a time, so that memory does not grow with their number."""

import argparse
import asyncio
import contextlib
import functools
import logging
import pickle
import queue
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

from platoon_mpc.studies.batch.local_cluster import LocalCluster
from platoon_mpc.support.errors import InputError, RunError
from platoon_mpc.support.packages import cause, require_packages
from platoon_mpc.support.text import printable

MAX_WORKERS = 256

_JOBS_PER_WORKER = 2
# All in seconds.
_IDLE_AFTER, _RECOUNT_AFTER, _CONNECT_WITHIN = 0.2, 2.0, 10.0
_LONGEST_REASON = 1000
_KILLED = (
    "it ended its worker's process, twice or more: by a crash, by lack of memory, or because a "
    "controller was stuck in code that holds Python's interpreter lock"
)
# SUMO and the kernels' compiler exist once in a process, and a cluster's workers may have threads.
_one_at_a_time = threading.Lock()

Job = Callable[[], Any]


class JobResult(NamedTuple):
    """What the job of this ``label`` returned, or else the reason for its ``failure``."""

    label: Any
    value: Any
    failure: str


@dataclass(frozen=True)
class Workers:
    """``count`` local processes, one for each core if None, or those of a Dask ``scheduler``.

    Local ones run the files in ``preload`` before their first job.
    """

    count: int | None = None
    scheduler: str | None = None
    preload: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.scheduler is not None and self.count is not None:
            raise InputError("--workers counts local processes; leave it out with --scheduler")
        if self.scheduler is not None and not (isinstance(self.scheduler, str) and self.scheduler):
            raise InputError("--scheduler needs an address, such as tcp://HOST:8786")
        if self.count is not None and not (
            isinstance(self.count, int) and 1 <= self.count <= MAX_WORKERS
        ):
            raise InputError(f"--workers is {self.count!r}; it must be from 1 to {MAX_WORKERS}")
        require_packages("a batch", "distributed")

    @contextlib.contextmanager
    def started(self, jobs: int) -> Iterator["Pool"]:
        """A pool for at most this many jobs. Leaving it abandons those that are under way."""
        from dask.system import CPU_COUNT
        from distributed import Client

        with contextlib.ExitStack() as cleanup:
            # Dask logs pages about a lost worker, which is a matter of course here.
            log = logging.getLogger("distributed")
            cleanup.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL + 1)
            local, address = None, self.scheduler
            if address is None:
                local = LocalCluster(min(self.count or CPU_COUNT, jobs), cleanup, self.preload)
                address = local.address
            try:
                if local is None:
                    _require_same_dask(address)
                client = Client(address, timeout=_CONNECT_WITHIN, set_as_default=False)
            except InputError:
                raise
            except (OSError, ValueError, TypeError, RuntimeError, asyncio.TimeoutError) as error:
                raise InputError(
                    f"cannot reach a Dask scheduler at {printable(address)} ({cause(error)})"
                ) from None
            cleanup.callback(client.close)
            yield Pool(client, local)


def _require_same_dask(address: str) -> None:
    """Asked without a client, since one of another version may fail to connect and then hang."""
    import distributed

    async def ask() -> Any:
        security = distributed.Security().get_connection_args("client")
        async with distributed.rpc(
            address, timeout=_CONNECT_WITHIN, connection_args=security
        ) as scheduler:
            return await asyncio.wait_for(scheduler.versions(), 2 * _CONNECT_WITHIN)

    # A notebook's own thread has an event loop already.
    with ThreadPoolExecutor(1) as thread:
        theirs = thread.submit(lambda: asyncio.run(ask())).result()["packages"]["distributed"]
    if theirs != distributed.__version__:
        theirs = printable(str(theirs))
        raise InputError(
            f"the scheduler at {printable(address)} runs Dask {theirs}, and this computer has "
            f"{distributed.__version__}; they must match, as after "
            f"`pip install distributed=={theirs}` here"
        )


def add_worker_options(parser: argparse.ArgumentParser, *aliases: str) -> None:
    """Add --workers, also known by ``aliases``, and --scheduler."""
    add = parser.add_argument
    add("--workers", *aliases, metavar="N", type=int, help="Local processes (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="Use this Dask cluster, as in tcp://HOST:8786")


class Pool:
    """Workers that are ready for jobs. ``size`` is how many were there at the last count."""

    def __init__(self, client: Any, local: LocalCluster | None) -> None:
        self._client, self._local = client, local
        self.size, self._counted = 0, -_RECOUNT_AFTER

    def run(self, jobs: Iterable[tuple[Any, Job]]) -> Iterator[JobResult | None]:
        """Each labelled job as it ends. None comes in between, so that the caller can stop."""
        suspects: list[tuple[Any, Job]] = []
        yield from self._run(iter(jobs), suspects)
        # Dask blames a worker's death on every job that it held, so each gets a try by itself.
        for suspect in suspects:
            yield from self._run(iter([suspect]), None)

    def _run(
        self, jobs: Iterator[tuple[Any, Job]], suspects: list[tuple[Any, Job]] | None
    ) -> Iterator[JobResult | None]:
        from distributed import KilledWorker

        under_way: dict[Any, tuple[Any, Job]] = {}
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while True:
            while len(under_way) < _JOBS_PER_WORKER * max(self.size, 1) and (
                labelled := next(jobs, None)
            ):
                future = self._submit(labelled[1])
                under_way[future] = labelled
                future.add_done_callback(ended.put)
            if not under_way:
                return
            try:
                future = ended.get(timeout=_IDLE_AFTER)
            except queue.Empty:
                self._check_workers(answered=False)
                yield None
                continue
            label, job = under_way.pop(future)
            try:
                # Waiting in vain means that the answer went with its worker, and is made anew.
                value, failure = pickle.loads(future.result(timeout=_CONNECT_WITHIN))
            except KilledWorker:
                if suspects is None:
                    yield JobResult(label, None, _KILLED)
                else:
                    suspects.append((label, job))
            except (TimeoutError, asyncio.TimeoutError):
                under_way[future] = label, job
                future.add_done_callback(ended.put)
            except (ImportError, AttributeError) as error:
                raise RunError(
                    f"a worker lacks this version of platoon_mpc ({cause(error)}); install it there"
                ) from None
            except Exception as error:
                raise _lost(error) from None
            else:
                yield JobResult(label, value, failure)
            self._check_workers(answered=True)

    def _submit(self, job: Job) -> Any:
        # Bytes and a function without a home spare the scheduler from importing this package.
        def unpack(packed: bytes) -> Any:
            return pickle.loads(packed)()

        try:
            packed = pickle.dumps(functools.partial(_attempt, job))
            return self._client.submit(unpack, packed, key=f"platoon-{uuid.uuid4().hex}")
        except (OSError, RuntimeError) as error:
            raise _lost(error) from None

    def _check_workers(self, answered: bool) -> None:
        if self._local:
            self._local.restart_dead_workers(answered)
        if self._client.status != "running":
            raise _lost(ConnectionError("the connection closed"))
        if time.monotonic() > self._counted + (_RECOUNT_AFTER if answered else 0.0):
            try:
                self.size, self._counted = len(self._client.nthreads()), time.monotonic()
            except Exception as error:
                raise _lost(error) from None


def _lost(error: BaseException) -> RunError:
    return RunError(f"lost the Dask scheduler ({cause(error)})")


def _attempt(job: Job) -> bytes:
    """On a worker: the job's value and no reason, or no value and the reason."""
    with _one_at_a_time:
        try:
            return pickle.dumps((job(), ""))
        except (InputError, RunError) as error:
            return pickle.dumps((None, printable(str(error), _LONGEST_REASON)))
        except (Exception, SystemExit) as error:
            return pickle.dumps((None, cause(error)))
