from dataclasses import replace

import pytest

from acoustolab.lab_config.hazards import PLANNED, boiling_pressure, hazards
from acoustolab.lab_config.rig_state import Power, Reading, RigState, SafetyLimits

NAMES = ("differential", "pore", "confining")
LIMITS = SafetyLimits(
    most=dict.fromkeys(NAMES, 60e6),
    left_on={"differential": 0.0, "pore": 2e6, "confining": 3e6},
    tolerance=dict.fromkeys(NAMES, 0.1e6),
    strength=40e6,
    hottest=473.15,
    is_wet=True,
)
#: Hot, with the back pressure that the rig file leaves on.
SAFE = RigState(
    {"differential": Reading(0.05e6), "pore": Reading(2e6), "confining": Reading(3e6, age=3)},
    Reading(423.15),
    heater=Power(off_age=1),
    pulser=Power(off_age=1),
)


def standing(**changes):
    loads = {name: changes.pop(name, reading) for name, reading in SAFE.loads.items()}
    return {f"{each.kind} {each.part}" for each in hazards(replace(SAFE, loads=loads, **changes), LIMITS)}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, set()),
        ({"confining": Reading(0.0)}, {"jacket pore"}),
        ({"confining": Reading(62e6)}, {"over limit confining", "loaded confining"}),
        ({"differential": Reading(41e6)}, {"over strength differential", "loaded differential"}),
        ({"differential": Reading(0.0, target=5e6)}, {"loaded differential"}),
        ({"pore": Reading(0.3e6)}, {"boiling temperature"}),
        ({"pore": Reading(0.0), "temperature": Reading(300.0, target=449.0)}, {"boiling temperature"}),
        ({"pore": Reading(0.0), "confining": Reading(0.0, is_held=False), "temperature": Reading(370.0)}, set()),
        ({"temperature": Reading(476.0)}, {"too hot temperature"}),
        ({"confining": Reading(2.8e6, is_held=False)}, {"not held confining"}),
        ({"pore": Reading(1.8e6, is_held=False)}, {"not held pore"}),
        ({"pore": Reading(2e6, age=16)}, {"unread pore"}),
        ({"differential": Reading(None)}, {"unread differential"}),
        ({"temperature": Reading(294.0, fault="it fell off.")}, {"unread temperature"}),
        ({"heater": Power(), "pulser": Power(off_age=16)}, {"powered heater", "powered pulser"}),
    ],
)
def test_the_hazards_that_stand(changes, expected):
    assert standing(**changes) == expected


def test_a_dry_sample_does_not_boil():
    state = RigState.planned({"confining": 1e6}, 423.15)
    assert [len(hazards(state, replace(LIMITS, is_wet=is_wet))) for is_wet in (True, False)] == [1, 0]


@pytest.mark.parametrize(("pore", "kelvins"), [(2.97e6, None), (0.385e6, 423.15), (2e6, 474.0)])
def test_a_plan_must_leave_room_that_a_reading_need_not(pore, kelvins):
    state, limits = RigState.planned({"pore": pore, "confining": 3e6}, kelvins), replace(LIMITS, left_on={})
    assert (len(hazards(state, limits, PLANNED)), hazards(state, limits)) == (1, [])


def test_the_boiling_pressure_is_that_of_the_steam_tables():
    # IAPWS-95, in MPa absolute.
    table = {100: 0.10142, 150: 0.47616, 200: 1.5549, 250: 3.9762, 300: 8.5879, 350: 16.529}
    assert [(boiling_pressure(t + 273.15) + 101325) / 1e6 for t in table] == pytest.approx([*table.values()], rel=2e-4)
    assert boiling_pressure(372.0) == 0
