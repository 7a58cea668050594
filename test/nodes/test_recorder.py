import random
import resource

import pytest
from ros_support import require_ros

from platoon_mpc.settings.loading import load_settings


@pytest.mark.parametrize("messages", [2, 40], ids=["at the end", "during the run"])
def test_a_full_disk_is_told_once_and_spares_the_earlier_recording(tmp_path, capsys, messages):
    require_ros()
    from std_msgs.msg import String

    from platoon_mpc.nodes.recorder import Recorder

    (tmp_path / "recording.mcap").write_bytes(b"earlier")
    recorder, chance = Recorder(tmp_path, load_settings()), random.Random(1)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, limits[1]))
    try:
        for _ in range(messages):
            recorder.add("/noise", String(data=chance.randbytes(50_000).hex()))
        recorder.close()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert recorder.failed
    assert capsys.readouterr().err.count("recording.mcap: File too large") == 1
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {
        "recording.mcap": b"earlier"
    }
