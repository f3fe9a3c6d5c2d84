"""Random rigs and plans for `press_faults.py`."""

import random
from contextlib import ExitStack
from typing import Any

import numpy as np

from acoustolab.instruments.acquisition.plan import make_plan
from acoustolab.instruments.simulated.virtual_rig import VirtualRig
from acoustolab.lab_config import Experiment, InputError

LOAD_SETS = (
    ("confining",),
    ("pore", "confining"),
    ("pore", "confining"),
    ("differential", "pore", "confining"),
    ("pore", "differential", "confining"),
    ("compression1", "compression2", "compression3"),
    ("pore", "compression3", "compression1", "compression2"),
)
COURSES = ("fixed", "ramps", "adaptive", "heated")
#: An adaptive protocol is refused two stages that are nearer than this (Pa).
LEAST_STEP = 0.1e6


def _protocol(chance: random.Random, course: str) -> dict[str, Any]:
    hold = {"at_least": "0 s", "at_most": "4 s", "every": "4 s"}
    protocol = {"modes": ["P3"], "stack": {"count": 1, "at_most": 8}, "hold": hold}
    if course == "ramps":
        pace = chance.choice([{"load": "0.7 MPa"}, {"time": "15 s"}])
        return protocol | {"during_ramp": pace, "hold": hold | {"shoot_every": chance.choice(["3 s", None])}}
    if course == "adaptive":
        adaptive = {"goal": chance.choice(["constants", "curve"]), "precision": chance.choice([0.001, 0.3])}
        adaptive |= {"largest_change": chance.choice([0.04, 0.5]), "most_stages": chance.randint(4, 7)}
        return protocol | {"modes": ["P3", "S31"], "adaptive": adaptive}
    if course == "heated":
        return protocol | {"hold": {"at_least": "0 s", "at_most": "2 min", "every": "1 min"}}
    return protocol


def _experiment(chance: random.Random, loads: tuple[str, ...], course: str, has_back_pressure: bool) -> Experiment:
    stages, strength = [], chance.choice([1.5, 3, 50])
    for number in range(chance.randint(1 if course in ("fixed", "heated") else 2, 2 if course == "heated" else 3)):
        least = chance.choice([0, 0.3, chance.uniform(0.5, 5), chance.uniform(0.5, 5)])
        least = chance.uniform(1.5, 4) if has_back_pressure else least
        extra = [chance.choice([0, chance.uniform(0, 0.95 * min(strength, 3))]) for _ in range(3)]
        stage: dict[str, Any] = {"name": f"s{number}"}
        if "confining" in loads:
            stage |= {"confining": f"{least} MPa", "differential": f"{extra[0] * ('differential' in loads)} MPa"}
        else:
            stage["compression"] = [f"{least + more} MPa" for more in extra]
        if "pore" in loads:
            pores = [least * chance.uniform(0.4, 0.7), max(least - 0.1, 0), *([] if has_back_pressure else [0])]
            stage["pore"] = f"{chance.choice(pores)} MPa"
        if course == "heated":
            is_hot = has_back_pressure and chance.random() < 0.7
            stage["temperature"] = f"{chance.uniform(102, 135) if is_hot else chance.uniform(24, 70)} degC"
        stages.append(stage)
    shape = {"length": "100 mm", "diameter": "50 mm"} if "confining" in loads else {"size": ["0.1 m"] * 3}
    sample = shape | {"density": "2.1 g/cc", "strength": f"{strength} MPa"}
    given = {"name": "case", "sample": sample, "stages": stages, "protocol": _protocol(chance, course)}
    experiment = Experiment.model_validate(given)
    steps = np.diff([stage.total for stage in experiment.stages], axis=0)
    is_refused = course == "adaptive" and np.abs(steps).max(axis=1).min() < LEAST_STEP
    return _experiment(chance, loads, course, has_back_pressure) if is_refused else experiment


def _adjust_rig(virtual: VirtualRig, has_back_pressure: bool) -> None:
    """The tolerances stay at their defaults."""
    rig, left_on = virtual.rig, {"pore": 0.5e6, "confining": 1e6} if has_back_pressure else {}
    changes = {
        "safe_state": tuple(step.model_copy(update={"to": left_on.get(step.load, 0.0)}) for step in rig.safe_state),
        "outage": rig.outage.model_copy(update={"keep_trying": 250.0}),
        "heater": rig.heater and rig.heater.model_copy(update={"rate": 10 / 60}),
    }
    virtual.rig = rig.model_copy(update=changes)


def random_rig(chance: random.Random, course: str) -> VirtualRig:
    """A virtual rig with a plan that the program accepts. Its rock may break under a load that the plan allows."""
    kinds = ["isco", "scpi-load", "vindum", *([] if course == "adaptive" else ["operator"])]
    drivers = {name: chance.choice(kinds) for name in chance.choice(LOAD_SETS)}
    has_back_pressure = {"pore", "confining"} <= set(drivers) and chance.random() < (0.7 if course == "heated" else 0.4)
    experiment = _experiment(chance, tuple(drivers), course, has_back_pressure)
    with ExitStack() as stack:
        virtual = stack.enter_context(VirtualRig(experiment, timeout=0.5, drivers=drivers))
        virtual.random = np.random.default_rng(chance.getrandbits(32))
        _adjust_rig(virtual, has_back_pressure)
        try:
            make_plan(experiment, virtual.rig)
        except InputError:
            return random_rig(chance, course)
        stack.pop_all()
    if "operator" not in drivers.values() and chance.random() < 0.5:
        virtual.rock.strength = chance.uniform(0.3e6, 1.5e6)
    return virtual
