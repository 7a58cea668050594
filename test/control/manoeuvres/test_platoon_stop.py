import random

import pytest

from platoon_mpc.control.manoeuvres.platoon_stop import PlatoonStop


def talk(stops, draw, rounds=40):
    """Half of all beacons are lost, and the others come a round late."""
    for _ in range(rounds):
        said = [(each.number, each.released) for each in stops]
        for listener, each in enumerate(stops):
            for sender in (listener - 1, listener + 1):
                if 0 <= sender < len(stops) and draw() < 0.5:
                    each.hear(*said[sender])
    return {bool(each.number) for each in stops}


@pytest.mark.parametrize("seed", range(5))
def test_stops_and_releases_reach_all_by_relay_whoever_reboots(seed):
    chance, stops = random.Random(seed), [PlatoonStop() for _ in range(5)]
    for _ in range(10):
        stops[chance.randrange(5)] = fresh = PlatoonStop()
        fresh.request()
        chance.choice(stops).request()
        assert talk(stops, chance.random) == {True}
        stops[chance.randrange(5)] = PlatoonStop()
        assert talk(stops, chance.random) == {True}
        chance.choice(stops).release()
        assert talk(stops, chance.random) == {False}


def test_a_release_that_is_on_its_way_does_not_lift_a_newer_stop():
    first, second = stops = [PlatoonStop(), PlatoonStop()]
    first.request()
    talk(stops, lambda: 0)
    first.release()
    second.request()
    assert talk(stops, lambda: 0) == {True}


def test_a_vehicle_that_missed_the_release_does_not_stop_the_others_again():
    stops = [PlatoonStop() for _ in range(3)]
    stops[0].request()
    talk(stops, lambda: 0)
    for _ in range(2):
        stops[0].release()
        talk(stops[:2], lambda: 0)
        stops[0].request()
        talk(stops[:2], lambda: 0)
    stops[0].release()
    assert talk(stops, lambda: 0) == {False}
