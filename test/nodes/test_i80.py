"""`scripts/run --leader i80`, against a portal on loopback."""

import os
from pathlib import Path

import pytest
from local_portal import serving
from ros_support import column_in, run_graph, summary_in
from trace_files import FOOT


@pytest.mark.untimed
def test_the_nodes_share_one_download(tmp_path, monkeypatch):
    # The compiled kernels share the cache's root, and compiling them again would take a minute.
    usual = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "platoon_mpc")
    own = tmp_path / "cache/platoon_mpc"
    own.mkdir(parents=True)
    for kernels in usual.glob("*-" + "[0-9a-f]" * 16):
        (own / kernels.name).symlink_to(kernels)
    monkeypatch.setenv("XDG_CACHE_HOME", str(own.parent))
    with serving(tmp_path, monkeypatch) as server:
        code, output = run_graph(tmp_path, "--leader", "i80", "--followers", "2", "--lockstep")
    assert code == 0, output
    assert [query["$offset"] for _, query, _ in server.requests] == ["0", "30", "60", "80"]
    assert column_in(tmp_path / "out", "speed_mps")[0, 0] == pytest.approx(20 * FOOT)
    followers = summary_in(tmp_path / "out")["settings"]["platoon"]["followers"]
    assert [car["max_accel"] for car in followers] == [1.8, 1.8]
