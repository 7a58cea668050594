"""Settings for watching a run. None of them changes its result."""

from dataclasses import dataclass

from platoon_mpc.support.declaration import setting


@dataclass(frozen=True)
class ViewSettings:
    """What is shown and recorded while the platoon drives."""

    rviz: bool = setting(False, "Over ROS: open rviz2 on the platoon", option="rviz")
    plot: bool = setting(
        False, "Over ROS: open rqt_plot on spacing error, speed and command", option="plot"
    )
    record: bool = setting(False, "Write recording.mcap beside the results", option="record")
    diagnostics: bool = setting(
        True, "Over ROS: publish solver health on /diagnostics; on by default", option="diagnostics"
    )
    table: bool = setting(
        True, "On a terminal: show a live table of the platoon; on by default", option="table"
    )
