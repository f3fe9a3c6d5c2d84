import pytest

from acoustolab.lab_config import Experiment, InputError, load_experiment
from acoustolab.lab_config.modes import parse_mode
from acoustolab.lab_config.units import parse_quantity

TEXT = """name: block
sample:
  size: [304 mm, 304 mm, 6 in]
  density: 2.14 g/cm^3
  symmetry: VTI
stages:
  - {name: 010, compression: [0, 0 MPa, 0 MPa]}
  - {name: no, confining: 1000 psi, differential: 5 MPa, pore: 2 MPa}
delays: {p: 0.37 µs, s12: 0.84 us}
"""


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "experiment.yaml").write_bytes(text.encode(encoding))
    return load_experiment(tmp_path / "experiment.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_values_arrive_in_si_and_names_stay_text(tmp_path, encoding):
    experiment = load(tmp_path, TEXT.replace("\n", "\r\n"), encoding)
    assert experiment.sample.size == pytest.approx((0.304, 0.304, 0.1524))
    assert experiment.stage_names == ["010", "no"]
    assert experiment.stages[1].effective() == pytest.approx((4894757.3, 4894757.3, 9894757.3))
    assert {mode: points[0].delay for mode, points in experiment.delays.items()} == pytest.approx(
        {"P": 0.37e-6, "S12": 0.84e-6}
    )
    assert Experiment.model_validate_json(experiment.model_dump_json(exclude_none=True)) == experiment


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("density", "densty", r'line 4: sample.densty: unknown key. Did you mean "density"\?'),
        ("2.14 g/cm^3", "2.14 km/s", "line 4: .* not a unit of density"),
        ("2.14 g/cm^3", "2.14", "line 4: .* has no unit"),
        ("2.14 g/cm^3", "2.14 kg/m^3", "line 4: .* Check the unit"),
        ("2.14 g/cm^3", "2,140 kg/m^3", "line 4: .* thousands or decimals"),
        ("5 MPa", "5,5 MPa", "line 8: .* decimals with a point"),
        ("304 mm, 6 in", "6 in", "line 3: .* too short"),
        ("name: no", "name: 010", "line 8: .* names two stages"),
        ("s12", "s14", "line 9: .* is not a mode"),
        ("name: block", "name: block\nreference: n0", 'line 2: reference: no stage is named "n0"'),
        ("name: block", "name: block\nname: again", "line 2: .* given twice"),
        ("  density", "\tdensity", "line 4: not valid YAML"),
        ("  density", "  length: 1 m\n  density", "line 2: .* either size"),
        ("name: block", "name: block\nprocessing: {picking: {methd: dtw}}", 'line 2: .* Did you mean "method"'),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"experiment.yaml, {message}"):
        load(tmp_path, TEXT.replace(old, new))


@pytest.mark.parametrize(
    "text",
    [
        "a: " + "[" * 500 + "]" * 500,
        "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(12)),
        "#" * (5 << 20),
    ],
    ids=["deep", "aliases", "large"],
)
def test_yaml_beyond_the_limits_is_refused(tmp_path, text):
    with pytest.raises(InputError, match="over the limit"):
        load(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("2,14 g/cc", "density", 2140),
        ("2.14g/cm³", "density", 2140),
        ("3 mpa", "pressure", 3e6),
        ("30 Bar", "pressure", 3e6),
        ("−5 μs", "time", -5e-6),
        ("2 kN", "force", 2000),
        ("1 lb", "force", 4.44822),
        ("50 MM", "length", 0.05),
        ("1 %", "ratio", 0.01),
    ],
)
def test_units_are_read_as_a_lab_means_them(text, kind, value):
    assert parse_quantity(text, kind) == pytest.approx(value)


def test_modes_are_paths():
    assert (parse_mode("s23").direction, parse_mode("s23").polarisation) == ((0, 1, 0), (0, 0, 1))
    assert [parse_mode(name, plug=True).name for name in ("Vp", "VS1", "vs2", "P@90", "SH@90", "sv@45.0")] == [
        "P3",
        "S31",
        "S32",
        "P1",
        "S12",
        "SV@45",
    ]
    with pytest.raises(ValueError, match="not a mode"):
        parse_mode("S1")
