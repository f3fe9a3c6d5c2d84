import pytest

from acoustolab.lab_config import Experiment, InputError, load_experiment
from acoustolab.lab_config.conditions import parse_temperature

SAMPLE = "sample: {length: 50 mm, diameter: 25 mm, density: 2.2 g/cc}\n"


def load(tmp_path, *stages, top=SAMPLE):
    lines = "".join(f"  - {{name: s{index}, {stage}}}\n" for index, stage in enumerate(stages))
    (tmp_path / "experiment.yaml").write_text(f"name: x\n{top}stages:\n{lines}", encoding="utf-8")
    return load_experiment(tmp_path / "experiment.yaml")


@pytest.mark.parametrize("text", ["46 degC", "46°C", "46 ºC", "46,0 deg C", "114.8 degF", "319.15 K"])
def test_a_temperature_is_the_same_in_every_spelling(text):
    assert parse_temperature(text) == pytest.approx(319.15)


@pytest.mark.parametrize("times", [("2 h", "1.5 d"), ("2025-03-20", "2025-03-21 10:00")])
def test_a_stage_needs_no_load_and_its_conditions_survive_the_archive(tmp_path, times):
    experiment = load(tmp_path, *(f"time: {time}, temperature: -5 degC, saturation: 40 %" for time in times))
    assert (experiment.stages[1].total, experiment.stages[1].saturation) == ((0, 0, 0), 0.4)
    assert Experiment.model_validate_json(experiment.model_dump_json(exclude_none=True)) == experiment


@pytest.mark.parametrize(
    ("stages", "top", "message"),
    [
        (["confining: 5 MPa", "time: 1 h"], SAMPLE, 'line 5: .*"s1" gives no load'),
        (["temperature: 46"], SAMPLE, 'line 4: .*no unit. Write it like "46 degC"'),
        (["temperature: -300 degC"], SAMPLE, "line 4: .*Check the unit"),
        (["saturation: 40"], SAMPLE, "line 4: .*less than or equal to 1"),
        (["time: 03/04/2025"], SAMPLE, "line 4: .*cannot be told apart"),
        (["time: 2 h", "time: 1 h"], SAMPLE, "line 5: .*time order"),
        (["time: 2 h", "time: 2025-03-20"], SAMPLE, "line 5: .*all times alike"),
        (["pore: 2 MPa"], SAMPLE, "line 4: .*needs a load"),
        (["time: 2 h"], SAMPLE + "against: temperature\n", "line 3: against: no stage gives"),
        (["time: 2 h"], SAMPLE + "against: tiem\n", 'line 3: .*Did you mean "time"'),
        (["time: 2 h"], SAMPLE + "samples: plugs.csv\n", "line 2: .*makes this a batch"),
        (["time: 2 h"], "", "line 1: sample: this key is missing"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, stages, top, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, *stages, top=top)
