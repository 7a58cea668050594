import numpy as np
import pytest

from platoon_mpc.cli import main as cli
from platoon_mpc.studies.campaign import product
from platoon_mpc.studies.campaign.driving import drive
from platoon_mpc.studies.campaign.search import INSIDE_MARGIN, Tally, draw, drawn, reduced, search
from platoon_mpc.studies.campaign.space import PLAIN, Space, spelled_out

# Outside the assumptions: the leader brakes harder than the controllers are told.
RECKLESS = "stop_strength=3"


def main(arguments):
    return cli.main(["safety", *arguments])


def assert_safe(tally):
    assert not tally.errors
    gap, choices = tally.closest[0]
    assert gap > INSIDE_MARGIN, f"--replay {spelled_out(choices)}"


def test_drawn_cases_keep_the_margin():
    tally = draw(Space(), range(500))
    assert_safe(tally)
    assert tally.counts["at_limit"] > 150
    assert {"silent", "no_measurement", "fallback", "deadline"} <= set(tally.statuses)


@pytest.mark.parametrize(
    ("event", "seen"),
    [
        ("cut_in", {"cut_in", "cut_out", "time to regain used up"}),
        ("r157", {"r157", "gap regained"}),
        ("human", {"human", "cut_out"}),
        ("join", {"entered the lane"}),
        ("enter_behind", {"entered behind"}),
        ("leave", {"left the lane"}),
        ("split", {"split completed"}),
        ("merge", {"merge completed"}),
        ("join_at_tail", {"join_at_tail completed"}),
    ],
)
def test_drawn_traffic_happens_and_is_safe(event, seen):
    tally = draw(Space(assignments=[f"event={event}"]), range(20))
    assert_safe(tally)
    assert seen <= set(tally.events)


@pytest.mark.parametrize("kind", ["placed_by=product", "hard_braking=15..30 comfort=True"])
def test_the_products_own_start_and_declared_hard_braking_are_safe(kind):
    assert_safe(draw(Space(assignments=kind.split()), range(40)))


@pytest.mark.parametrize(("size", "length", "speed"), [("robot", 0.5, 2.5), ("truck", 16.5, 17.5)])
def test_a_case_is_resized_and_judged_by_its_own_margin(size, length, speed):
    case = PLAIN | {"size": size}
    verdict = drive(case)
    assert verdict.status_counts()["guarded"] > 20
    assert verdict.world.speed[0, 0] == speed
    assert -np.diff(verdict.world.position[:, 0]) - verdict.world.gap_at(1, 0) == pytest.approx(
        length
    )
    assert 0.99 < verdict.gap / min(length / 10, 0.5) < 3
    assert Tally().run(case) > INSIDE_MARGIN
    assert Tally().run(case | {"stop_strength": 3}) < 0


@pytest.mark.parametrize("kind", ["road=crest", "road=dip", "road=steps power=4..12 drafts=True"])
def test_roads_are_safe_on_maps_that_are_as_wrong_as_is_stated(kind):
    assert_safe(draw(Space(assignments=kind.split()), range(30)))


@pytest.mark.parametrize("fault", [{"map_shifted_by": 30}, {"map_wrong_by": -20}])
def test_a_map_that_is_more_wrong_than_is_stated_is_found(fault):
    crest = PLAIN | {"road": "crest", "road_steepest": 0.1, "stop_at": 12, "road_offset": 40}
    crest |= {"map_wrong": "flipping", "cars": True}
    assert drive(crest | {name: np.sign(by) for name, by in fault.items()}).gap > INSIDE_MARGIN
    assert drive(crest | fault).gap < 0.0


def test_a_joiner_that_nobody_brakes_is_found(monkeypatch):
    case = Space(
        (), ["event=enter_behind", "crash_for=3", "crash_near=event", "stop_after=0"]
    ).fixed
    assert drive(case).gap > INSIDE_MARGIN
    monkeypatch.setattr(product, "brakes_silent_joiner", lambda: False)
    assert drive(case).gap < 0.0


def test_stranger_enters_at_the_regulations_bound_and_stops_only_later():
    verdict = drive(PLAIN | {"event": "r157", "visitor_slower": 6.0, "stop_after": 0.0})
    stranger = verdict.world.speed[2, 100:]
    assert verdict.world.gap_at(1, 100) == pytest.approx(6.0 * (0.5 + 0.35))
    assert stranger[:300] == pytest.approx(19.0, abs=1e-3)
    assert stranger[verdict.world.now - 100] == 0.0
    assert 0.0 < verdict.gap < 2.0


def test_users_controller_is_safe_only_inside_the_guard(tmp_path, capsys):
    (tmp_path / "mine.py").write_text(
        "class Reckless:\n"
        "    def __init__(self, vehicle): ...\n"
        "    def command(self, seen): return 2.0\n"
    )
    mine = ["--controller", f"{tmp_path}/mine.py:Reckless"]
    search = ["--searches", "1", "--runs", "40", "--workers", "1", "--only", "radio"]
    assert main(["10", *search, *mine]) == 0
    assert "guarded" in capsys.readouterr().out
    assert main([*mine, "--no-guard", "--replay"]) == 1


def test_search_finds_no_way_inside_the_margin():
    assert_safe(search(Space(assignments=["followers=1"]), seed=0, runs=200))


def test_search_deepens_a_collision_that_the_assumptions_rule_out():
    space = Space((), ["stop_strength=1.5", "followers=1", "period=0.5", "speed=5..20"])
    assert search(space, 0, 400).closest[0][0] < draw(space, range(80)).closest[0][0] < 0.0


def test_reduction_keeps_only_the_cause():
    choices = Space(assignments=[RECKLESS, "loss=0.3", "length_0=9", "seed=4"]).fixed
    assert spelled_out(reduced(choices, 0.0)) == "stop_strength=3.0"


@pytest.mark.parametrize("seed", range(20))
def test_case_is_made_again_from_its_words(seed):
    choices = drawn(Space(), seed)
    assert Space(assignments=spelled_out(choices).split()).fixed == choices


def test_collision_fails_the_command_and_its_replay_has_the_same_gap(capsys):
    assert main(["5", "--jobs", "1", "--only", "--set", RECKLESS, "period=0.2"]) == 1
    line = next(line for line in capsys.readouterr().out.splitlines() if "least gap" in line)
    heading, _, arguments = line.strip().partition(": ")
    assert main(arguments.split()) == 1
    assert heading in capsys.readouterr().out


def test_broken_run_is_counted_and_fails_the_command(capsys):
    assert main(["2", "--jobs", "1", "--set", "max_accel=99", "event=none"]) == 1
    assert "2 broke" in capsys.readouterr().out


@pytest.mark.parametrize("bad", ["speeed=3", "speed=nan", "timing=later", "speed", "lag=1..x"])
def test_bad_choice_is_refused_by_name(bad, capsys):
    assert main(["--set", bad]) == 2
    assert f"cannot use {bad!r}" in capsys.readouterr().err


def test_plain_case_is_at_the_guards_limit_when_the_stop_comes():
    assert drive(PLAIN).at_limit
