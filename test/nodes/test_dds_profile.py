"""What each distribution's DDS is told."""

import os
from pathlib import Path

import pytest

from platoon_mpc.nodes.dds_profile import choose_dds_profile

pytestmark = pytest.mark.untimed
FAST_DDS_2, FAST_DDS_3 = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"


def chosen(monkeypatch, **environment):
    with monkeypatch.context() as patch:
        patch.setattr(os, "environ", environment)
        choose_dds_profile()
    return environment


@pytest.mark.parametrize("reach", ["LOCALHOST", "SUBNET"])
def test_jazzy_gets_room_for_120_processes(monkeypatch, reach):
    told = chosen(monkeypatch, ROS_DISTRO="jazzy", ROS_AUTOMATIC_DISCOVERY_RANGE=reach)
    assert ">119<" in told["CYCLONEDDS_URI"]
    assert told[FAST_DDS_2] == told[FAST_DDS_3]
    assert ("<port>7648</port>" in Path(told[FAST_DDS_2]).read_text()) == (reach == "LOCALHOST")


@pytest.mark.parametrize(("package", "name"), [("fastrtps", FAST_DDS_2), ("fastdds", FAST_DDS_3)])
def test_only_the_installed_versions_variable_is_set(monkeypatch, tmp_path, package, name):
    (tmp_path / "share" / package / "cmake").mkdir(parents=True)
    told = chosen(monkeypatch, AMENT_PREFIX_PATH=f"{tmp_path / 'overlay'}:{tmp_path}")
    assert told.keys() & {FAST_DDS_2, FAST_DDS_3} == {name}


@pytest.mark.parametrize("name", [FAST_DDS_2, FAST_DDS_3])
def test_a_users_own_configuration_wins(monkeypatch, name):
    own = {name: "mine.xml", "CYCLONEDDS_URI": "mine"}
    assert chosen(monkeypatch, **own) == own
