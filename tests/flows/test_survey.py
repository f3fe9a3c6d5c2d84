"""Acquiring surveys on the virtual rig's jacket of sensors."""

import numpy as np
import pytest
from array_cases import jacket, write_sensors
from labs import acoustolab
from rigs import acquire, assert_safe_and_within_limits, interrupt, on, plug

from acoustolab.analysis import open_results
from acoustolab.flows.acquisition.acquiring import Stopped
from acoustolab.instruments.acquisition.plan import make_plan
from acoustolab.instruments.acquisition.shooting import Shooter
from acoustolab.instruments.doctor import examine
from acoustolab.instruments.drivers.registry import open_bench
from acoustolab.instruments.simulated.virtual_rig import SCOPES, VirtualRig
from acoustolab.lab_config import InputError
from acoustolab.lab_config.protocol import Stack
from acoustolab.store.tables.sensor_table import with_sensors

PLACES = jacket()[[0, 4, 8, 9, 2]]
PROTOCOL = {"modes": ["P3"], "hold": {"at_least": "10 s"}, "stack": {"count": 4}}


@pytest.fixture
def jacketed(tmp_path):
    write_sensors(tmp_path, PLACES)
    sample = {"length": "100 mm", "diameter": "40 mm", "density": "2.14 g/cc"}
    return with_sensors(plug(sample=sample, sensors="sensors.csv", protocol=PROTOCOL), tmp_path)


@pytest.mark.slow_after_first
@pytest.mark.parametrize("scope", SCOPES)
def test_each_input_gives_its_own_sensors_wave_in_its_own_range_on_the_same_pulses(jacketed, scope):
    with VirtualRig(jacketed, scope) as virtual, open_bench(virtual.rig, virtual.clock) as bench:
        route, shooter = virtual.rig.switch.routes["S01 > S02, S03, S04, S05"], Shooter(bench, (-1e-5, 1e-4))
        gains, signal = np.array([[1], [0.3], [8], [2]]), virtual.scope.source
        virtual.scope.source = lambda times: (found := signal(times)) and (gains * found[0], 0.002)
        for recording, row in zip(shooter.shoot(route, Stack(count=4), [1, 2, 3, 4]), range(4), strict=True):
            times = recording.waveform.times
            truth = gains[row] * virtual.jacket.volts(virtual.rock, route.split(","), times)[row]
            assert np.abs(recording.waveform.values - truth)[times > 5e-6].max() < 0.1 * truth[times > 5e-6].max()
        before = virtual.clock.now()
        shooter.shoot(route, Stack(count=4), [1, 2, 3, 4])
        all_four = virtual.clock.now() - before
        shooter.shoot(route, Stack(count=4), [1])
        assert virtual.clock.now() - before - all_four > 0.6 * all_four
        assert not virtual.switch.hot_switches


@pytest.mark.slow
def test_a_survey_is_stopped_resumed_and_analysed(jacketed, tmp_path, no_figures):
    with VirtualRig(jacketed) as virtual:
        with pytest.raises(Stopped):
            acquire(virtual, tmp_path, say=on("Saved s1 S02 > S01, S03, S04, S05", interrupt))
        archive = acquire(virtual, tmp_path, resume=True)
        assert_safe_and_within_limits(virtual)
    assert len(archive.traces) == 3 * 21
    assert not archive.traces.duplicated(["stage", "source", "receiver"]).any()
    velocities = open_results(tmp_path).velocities.where(stage="s0").known("velocity").array("velocity")
    assert len(velocities) == 21
    assert velocities.min() > 2300
    assert velocities.max() < 3200


def rewired(virtual, routes):
    return virtual.rig.model_copy(
        update={"switch": virtual.rig.switch.model_copy(update={"routes": {"P3": "1001"} | routes})}
    )


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        ({}, "no route between sensors"),
        ({"S01 > S02, S9": "2001"}, 'sensor "S9" is not in sensors.csv'),
        ({"S01 > S02, S01": "2001"}, "would record its own source"),
        ({"S01 > S02": "2001,3002", "S01 > -, S02": "2001,4002"}, "two routes lead from S01 to S02"),
        ({"S01 > S02": "2001", "S03 > S02": "2001"}, "close the same channels"),
    ],
)
def test_a_wrong_route_is_refused_before_anything_moves(jacketed, routes, message):
    with VirtualRig(jacketed) as virtual, pytest.raises(InputError, match=message):
        make_plan(jacketed, rewired(virtual, routes))


def test_doctor_finds_the_sensor_that_hears_nothing(jacketed):
    with VirtualRig(jacketed) as virtual:
        checks = {
            subject: passed
            for passed, subject, _ in examine(
                rewired(virtual, {"S01 > S02, S03": "2001,3002"}), virtual.clock, 1e-4, False
            )
        }
    assert checks["test shot S01 > S02"]
    assert not checks["test shot S01 > S03"]


def test_the_command_reads_the_table_of_sensors(tmp_path):
    write_sensors(tmp_path, jacket())
    (tmp_path / "experiment.yaml").write_text(
        "name: j\nsample: {length: 100 mm, diameter: 40 mm, density: 2.14 g/cc}\nsensors: sensors.csv\n"
        "stages: [{name: a, confining: 2 MPa}]\n"
    )
    assert "132 between sensors" in acoustolab("acquire", tmp_path / "experiment.yaml", "--rig", "virtual", "--dry-run")
