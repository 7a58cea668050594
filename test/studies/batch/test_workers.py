import os
import sys
from functools import partial

import pytest

from platoon_mpc.studies.batch.workers import Workers
from platoon_mpc.support.errors import InputError


def test_a_job_that_fails_or_ends_its_worker_costs_no_other_job():
    jobs = {"fatal": partial(os._exit, 3), "wrong": partial(int, "x"), "exit": sys.exit}
    jobs |= {number: partial(abs, -number) for number in range(20)}
    taken = []
    with Workers(1).started(len(jobs)) as pool:
        ended = {}
        for each in filter(None, pool.run(taken.append(job) or job for job in jobs.items())):
            ended[each.label] = each
            assert len(taken) - len(ended) < 8
    assert [ended[number][1:] for number in range(20)] == [(number, "") for number in range(20)]
    assert "ended its worker" in ended["fatal"].failure
    assert ended["wrong"].failure.startswith("ValueError")
    assert ended["exit"].failure.startswith("SystemExit")


@pytest.mark.parametrize(
    "arguments", [{"count": 0}, {"count": 10**6}, {"count": 2, "scheduler": "x"}, {"scheduler": ""}]
)
def test_impossible_workers_are_refused(arguments):
    with pytest.raises(InputError, match=r"--workers|--scheduler"):
        Workers(**arguments)


def test_an_address_of_no_known_kind_is_refused():
    refused = pytest.raises(InputError, match="cannot reach a Dask scheduler")
    with refused, Workers(scheduler="nonsense://127.0.0.1").started(1):
        pass


def test_without_dask_the_remedy_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="pip install distributed"):
        Workers()


def test_a_scheduler_of_another_dask_is_refused_with_the_remedy():
    import distributed

    private = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, **private) as cluster:
        cluster.scheduler.handlers["versions"] = lambda: {"packages": {"distributed": "2024.1.0"}}
        refused = pytest.raises(InputError, match=r"pip install distributed==2024\.1\.0")
        with refused, Workers(scheduler=cluster.scheduler_address).started(1):
            pass
