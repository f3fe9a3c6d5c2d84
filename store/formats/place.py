"""Scans by PLACE, the laboratory software of the Physical Acoustics Lab in Auckland, with an AlazarTech digitizer.

`scan_data.npy` has a record for each place. The interval and the ranges are only in `config.json` beside it.
"""

import json
import re
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ...lab_config.files import read_bytes
from ...lab_config.units import parse_quantity
from .numpy_files import NPY, read_npy
from .waveform import Reader, Waveform

CONFIG = "config.json"
#: By the field that holds a stage's position, its unit.
_STAGES = {
    "ArduinoStage-position": "deg",
    "RotStage-position": "deg",
    "LongStage-position": "mm",
    "ShortStage-position": "mm",
}


def reader_of_scan(path: Path, data: bytes) -> Reader | None:
    if not NPY.recognise(data) or not re.search(rb"'ATS\d+-trace'", data[:4096]):
        return None
    return Reader("place", bool, lambda data, _timing: _read(read_npy("", data), path.with_name(CONFIG)))


def _read(fields: dict[str, NDArray], config_file: Path) -> list[Waveform]:
    """A trace for each place and input, named by the place. The trigger's input is left out, if there is another."""
    if not config_file.is_file():
        raise ValueError(f"its sample interval is in {CONFIG}, which is not beside it. Copy both files.")
    config, field = json.loads(read_bytes(config_file)), next(name for name in fields if name.endswith("-trace"))
    plugins = config.get("plugins") or config["modules"]
    card: Any = next(
        plugin["config"]
        for plugin in (plugins.values() if isinstance(plugins, dict) else plugins)
        if "analog_inputs" in plugin["config"]
    )
    inputs = {each["input_channel"][-1]: _range(each["input_range"]) for each in card["analog_inputs"]}
    wanted = [name for name in inputs if f"TRIG_CHAN_{name}" != card["trigger_source_1"]] or list(inputs)
    dt, middle = 1 / config["metadata"]["sampling_rate"], 2 ** (config["metadata"]["bits_per_sample"] - 1)
    return [
        Waveform(
            channel=f"{name} {place}" if len(wanted) > 1 else place,
            samples=records[0] if len(records) == 1 else records.mean(axis=0),
            dt=dt,
            start=-card["pre_trigger_samples"] * dt,
            scale=inputs[name] / middle,
            zero=-inputs[name],
        )
        for place, shot in zip(_places(fields, len(fields[field])), fields[field], strict=True)
        for name, records in zip(inputs, shot, strict=True)
        if name in wanted
    ]


def _range(name: str) -> float:
    """The volts of a range such as `INPUT_RANGE_PM_200_MV`."""
    return parse_quantity(name.removeprefix("INPUT_RANGE_PM_").replace("_MV", " mV").replace("_", " "), "voltage")


def _places(fields: dict[str, NDArray], count: int) -> list[str]:
    moved = [name for name in _STAGES if name in fields and len({*fields[name].tolist()}) > 1]
    if len(moved) != 1:
        return [f"shot{index + 1}" for index in range(count)]
    return [f"{round(float(position), 3):g}{_STAGES[moved[0]]}" for position in fields[moved[0]]]
