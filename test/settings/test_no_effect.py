"""A setting that gets a note really changes nothing, and one that matters gets none."""

import numpy as np
import pytest
from reference import ROOT

from platoon_mpc.api import load_settings, simulate
from platoon_mpc.settings.loading import settings_values
from platoon_mpc.settings.no_effect import IdleSettings
from platoon_mpc.settings.schema import PRESETS

SHORT = {"platoon": "cars", "followers": 2, "duration": 6, "start_spacing": 40}
CUT = [{"vehicle": 1, "start": 7}]


def notes(settings, over_ros=False):
    return IdleSettings(over_ros).add(settings, settings.run.duration).notes()


@pytest.mark.parametrize(
    ("context", "change", "name"),
    [
        ({}, {"safety": {"guard": False}}, "--no-guard"),
        ({}, {"safety": {"assumed_brake": 3}}, "--assumed-brake"),
        ({}, {"safety": {"assumed_brake": 8.2}}, "--assumed-brake"),
        ({}, {"safety": {"fallback_headway": 3}}, "safety.fallback_headway"),
        ({"period": 2}, {"safety": {"fallback_headway": 3}}, "safety.fallback_headway"),
        ({}, {"control": {"controller_timeout": 1}}, "--controller-timeout"),
        ({}, {"control": {"tolerance": 1}}, "control.tolerance"),
        ({"method": "sweep"}, {"control": {"max_rounds": 1}}, "control.max_rounds"),
        ({"method": "sweep"}, {"control": {"deadline": 0.01}}, "--deadline"),
        ({"loss": 0.3}, {"control": {"deadline": 0.01}}, "--deadline"),
        ({"comfort": False}, {"control": {"preview": 3}}, "--preview"),
        ({}, {"weights": {"period": 0.1}}, "--weights-period"),
        ({}, {"faults": {"seed": 4}}, "--seed"),
        ({}, {"faults": {"burst": 4}}, "--burst"),
        ({"loss": 0.5}, {"faults": {"burst": 1.5}}, "--burst"),
        ({"loss": 0.3}, {"faults": {"delay": 0.05, "jitter": 0.05}}, "--delay, --jitter"),
        ({}, {"faults": {"start": 1}}, "--faults-from"),
        ({"loss": 0.3}, {"faults": {"end": 9}}, "--faults-until"),
        ({}, {"faults": {"loss": 0.5, "start": 9}}, "--loss, --faults-from"),
        ({}, {"faults": {"cuts": CUT, "crashes": CUT}}, "faults.crashes, faults.cuts"),
        ({"method": "central", "duration": 0.5}, {"faults": {"loss": 1}}, "--loss"),
        ({"lag": 0}, {"faults": {"lag_factor": 2}}, "--lag-factor"),
        ({}, {"leader": {"vehicle_id": "1"}}, "--vehicle-id"),
        ({}, {"run": {"lockstep": True, "namespace": "a"}}, "--lockstep, --namespace"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_note_is_true_and_saved_settings_get_the_same(context, change, name):
    usual, changed = (load_settings(each, **SHORT | context) for each in (None, change))
    assert notes(usual) == []
    (note,) = notes(changed)
    assert note.startswith(f"{name} ha")
    assert notes(load_settings(settings_values(changed))) == [note]
    assert np.array_equal(simulate(usual).position, simulate(changed).position)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("options", [{}, {"method": "sweep", "lag": 0}, {"leader": "i80"}])
def test_what_a_preset_supplies_gets_no_note_when_it_is_read_back(preset, options):
    assert notes(load_settings(settings_values(load_settings(platoon=preset, **options)))) == []


def test_an_earlier_releases_run_gets_none():
    assert notes(load_settings(ROOT / "test/released/ros_run/summary.json"), over_ros=True) == []


def test_what_matters_by_the_clock_gets_no_note_there():
    settings = load_settings(platoon="cars", deadline=0.05, delay=0.09, nodes_per_process=2)
    assert (len(notes(settings)), notes(settings, over_ros=True)) == (3, [])


def test_among_several_runs_a_setting_need_matter_in_only_one():
    idle = IdleSettings().add(load_settings(seed=1, guard=False))
    (note,) = idle.add(load_settings(seed=1, loss=0.1)).notes()
    assert note.startswith("--no-guard has no effect")
