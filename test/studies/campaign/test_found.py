"""Cases that the campaign once found. Each showed a fault in the guard or around it."""

import pytest

from platoon_mpc.studies.campaign.driving import drive
from platoon_mpc.studies.campaign.space import PLAIN, Space

FOUND = """
followers=3 standstill_gap=8.79 speed=1.59 grade=-0.15 timing=adapter odometry_timeout=2.0
  silence_for=5.73 silence_edge=ends
comfort=True timing=adapter odometry_timeout=0.7 silent_odometry=own silence_for=0.944
stop_at=0 grade=-0.107
  timing=clock transit=longest
period=0.5 stop_at=0.327 grade=-0.147
  timing=adapter transit=longest
period=1.0 stop_at=0.62 grade=-0.15
  timing=adapter transit=longest odometry_delay=0.2
followers=2 period=0.2 stop_at=0.151 grade=-0.125 grade_change=0.0357
  timing=clock transit=longest loss=0.858
period=0.5 max_accel=0.856 speed=0.0 grade=-0.146
period=0.05 lag=0.0767 drag=0.000387 brake_1=3.07 grade=-0.0966 drag_factor=0.113
  timing=clock transit=longest command_loss=0.315
period=0.05 lag=0.64 max_accel=1.54 drag=0.000135 speed=18.4 stop_at=1.61 grade=-0.128
  grade_change=-0.0448 grade_change_from=-18.4
  timing=clock
lag=0.223 drag=0.000154 dead_time_1=0.0296 stop_at=0.0 grade=-0.15
period=1.0 drag=0.0001 dead_time_1=0.424 stop_at=0.0 grade=-0.143
cars=True comfort=True lag=0.00534 speed=3.97 stop_at=0.0
period=1.0 comfort=True brake_1=8.71 stop_at=0.351
  timing=adapter transit=alternating odometry_timeout=2.0 silent_odometry=own silence_for=6.0
  silence_edge=ends silence_near=standstill silence_offset=-0.548
grade=-0.15 event=cut_in event_at=0.0 visitor_slower=15.0
max_accel=0.8 speed=15.2 stop_at=0.346 grade=-0.15 speed_noise=0.0113
followers=2 offset_free=False brake_2=2.5 lag_error=1.0 speed=16.5 grade=-0.15 event=cut_in
  event_place=2 visitor_slower=4.37 size=robot
event=join
event=join stop_after=30 stop_after_entry=0.01
""".replace("\n  ", " ")


@pytest.mark.parametrize("case", FOUND.strip().splitlines())
def test_it_does_not_collide(case):
    assert drive(PLAIN | Space([], case.split()).fixed).gap > 0
