import pytest
from campaign import drive_case


@pytest.mark.parametrize("seed", range(30))
def test_random_platoon_leader_and_faults_end_without_collision(seed):
    least_gap, _ = drive_case(seed)
    assert least_gap > 0
