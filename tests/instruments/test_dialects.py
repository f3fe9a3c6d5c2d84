"""Each family's quirks, as the sources in the drivers' docstrings give them."""

from contextlib import closing, contextmanager

import numpy as np
import pytest
import pyvisa

from acoustolab.instruments import Device, Digitizer, InstrumentError, Pulser, Refusal, Switch
from acoustolab.instruments.drivers.links import visa
from acoustolab.instruments.drivers.registry import make_driver
from acoustolab.instruments.simulated.emulators import bench_devices
from acoustolab.instruments.simulated.emulators.scopes import SCOPES
from acoustolab.instruments.simulated.emulators.scpi import InjectedFault
from acoustolab.lab_config import InputError
from acoustolab.lab_config.rig import SwitchDevice

WINDOW = (-30e-6, 300e-6)


def sine(times):
    return 0.4 * np.sin(2e5 * times), 0.01


def address(emulator):
    return f"TCPIP::127.0.0.1::{emulator.port}::SOCKET"


@contextmanager
def scope(name, identity=None, **entry):
    with closing(SCOPES[name](sine)) as emulator:
        emulator.identity = identity or emulator.identity
        device = Device(driver=name.partition(":")[0], address=address(emulator), timeout="1 s", **entry)
        with closing(make_driver(device, Digitizer)) as driver:
            yield emulator, driver


def shot(driver, averages=1):
    driver.configure(*WINDOW, 0.6)
    trace = driver.acquire(averages)
    assert trace.values == pytest.approx(sine(trace.times)[0], abs=0.07)
    return trace


@pytest.mark.parametrize(
    ("driver", "models", "dialect"),
    [
        ("tektronix", "MSO54,MSO24,MSO64B,MDO34,MDO3014,DPO3014,MDO4104B-3,MSO4034", "mso"),
        ("tektronix", "DPO2024B,MSO2014", "dpo2000"),
        ("tektronix", "DPO5104B,MSO5204,DPO7254C,DPO70404C", "dpo5000"),
        ("tektronix", "TDS 1002,TDS 2024C,TDS 1001C-EDU,TBS 1052B-EDU,TPS 2012", "tds1000"),
        ("keysight", "DSO-X 3024T,DSOX1102G,EDU-X 1002A,MSO7104B", "infiniivision"),
        ("keysight", "DSO9104A,MSOS254A,DSOX91604A,MXR058A", "infiniium"),
        ("rigol", "DS1054Z,DS1104Z Plus,MSO1074Z-S,DS1202Z-E", "ds1000z"),
        ("rigol", "DS2072,DS2202A,MSO2302A", "ds2000"),
        ("rigol", "MSO5074", "mso5000"),
        ("rigol", "DHO804,DHO924S,DHO1074,DHO4204", "dho"),
        ("lecroy", "WAVERUNNER8254,WS3024,HDO4034A,WR64XI", "maui"),
    ],
)
def test_a_model_is_known_by_its_identity(driver, models, dialect):
    for model in models.split(","):
        with scope(driver, f"MAKER,{model},0,1.0") as (_, digitizer):
            assert digitizer.identify().endswith(f"(dialect {dialect})"), model


@pytest.mark.parametrize(
    ("driver", "model"),
    [("tektronix", "TDS 3014B"), ("tektronix", "TBS1052C"), ("rigol", "DS1102E"), ("lecroy", "T3DSO1204")],
)
def test_an_unknown_model_is_refused_by_name_before_anything_is_set(driver, model):
    with scope(driver, f"MAKER,{model},0,1.0") as (emulator, digitizer):
        digitizer.query("*OPC?")
        before = dict(emulator.state)
        for action in (digitizer.identify, lambda: digitizer.configure(*WINDOW, 1)):
            with pytest.raises(Refusal, match=f'is a "{model}", which this driver does not know.*`dialect`'):
                action()
        assert emulator.state == before


def test_an_unknown_model_is_driven_in_the_dialect_that_the_rig_file_names():
    with scope("tektronix:tds1000", "TEKTRONIX,TDS 220,0,1", options={"dialect": "TDS1000"}) as (_, driver):
        shot(driver)
    with pytest.raises(InputError, match='Did you mean "tds1000"'):
        make_driver(Device(driver="tektronix", options={"dialect": "tds100"}), Digitizer)


@pytest.mark.parametrize(
    ("name", "dialect", "complaint"),
    [
        ("tektronix:tds1000", "mso", "rejected"),
        ("tektronix:dpo5000", "mso", "rejected"),
        ("tektronix:dpo2000", "mso", "envelope"),
        ("keysight:infiniium", "infiniivision", "rejected"),
        ("rigol:mso5000", "ds1000z", "only part"),
        ("rigol:ds2000", "ds1000z", "without a new record"),
    ],
)
def test_each_family_fails_in_its_makers_other_dialect_and_gives_no_trace(name, dialect, complaint):
    with scope(name, options={"dialect": dialect}) as (_, driver), pytest.raises(InstrumentError, match=complaint):
        driver.configure(-24e-6, 216e-6, 0.6)
        driver.acquire(1)


@pytest.mark.parametrize(("name", "most"), [("tektronix", 512), ("tektronix:tds1000", 128)])
def test_more_pulses_than_a_tektronix_can_average_are_all_taken(name, most):
    with scope(name) as (emulator, driver):
        trace = shot(driver, 2048)
        assert emulator.state["ACQuire:NUMAVg"] == most
    assert np.std(trace.values - sine(trace.times)[0]) == pytest.approx(0.01 / 2048**0.5, rel=0.15)


def test_a_dpo2000_gives_its_whole_record_and_not_the_thinned_one():
    with scope("tektronix:dpo2000") as (emulator, driver):
        assert [len(shot(driver, averages).samples) for averages in (1, 16)] == [emulator.points] * 2


@pytest.mark.parametrize("name", ["rigol", "rigol:dho"])
def test_a_rigol_that_states_its_page_size_still_gives_its_whole_record(name):
    with scope(name) as (emulator, driver):
        emulator.states_page_size = True
        assert len(shot(driver).samples) == emulator.points


@pytest.mark.parametrize("name", ["rigol", "rigol:ds2000"])
def test_after_a_false_stop_a_rigol_is_armed_again(name):
    with scope(name) as (emulator, driver):
        first = shot(driver)
        emulator.faults.append(InjectedFault("false stop", times=2))
        assert driver.acquire(1).samples.tolist() != first.samples.tolist()
        emulator.faults.append(InjectedFault("false stop", times=99))
        with pytest.raises(InstrumentError, match="without a new record"):
            driver.acquire(1)


@pytest.mark.parametrize("kind", ["SwitchEmulator", "Switch34970Emulator", "Keithley2700Emulator"])
def test_each_switch_has_only_the_new_route_closed(kind):
    routes = {"P3": "101, 111", "S31": "102,112"}
    with closing(getattr(bench_devices, kind)({"101", "102", "111", "112"}, lambda: False)) as emulator:
        emulator.closed = {"102"}
        device = SwitchDevice(driver="scpi-switch", address=address(emulator), routes=routes)
        with closing(make_driver(device, Switch)) as switch:
            switch.connect(routes["P3"])
            assert emulator.closed == {"101", "111"}
            switch.connect(routes["S31"])
            assert emulator.closed == {"102", "112"}
            emulator._move = lambda _: None
            with pytest.raises(InstrumentError, match="Check its relays"):
                switch.connect(routes["P3"])


def test_an_rf_multiplexer_is_switched_by_closing_alone_and_leaves_no_other_transducer_connected():
    routes = {"P3": "111,121,201", "S31": "112,122,202", "S32": "113"}
    channels = {"111", "112", "113", "121", "122", "124", "201", "202"}
    with closing(bench_devices.Switch34970Emulator(channels, lambda: False)) as emulator:
        emulator.rf_slots, emulator.closed = "1", {"112", "122", "202"}
        device = SwitchDevice(driver="scpi-switch", address=address(emulator), routes=routes)
        with closing(make_driver(device, Switch)) as switch:
            switch.connect(routes["P3"])
            assert emulator.closed == {"111", "121", "201"}
            with pytest.raises(Refusal, match=r"121 stays closed.*unused channel"):
                switch.connect(routes["S32"])
            switch.connect("113,124")
            assert emulator.closed == {"113", "124"}


def test_an_afg3000_bursts_on_its_timer_without_delay_and_its_trigger_output_stops_too():
    options = {"frequency": "500 kHz", "amplitude": "4 V", "repetition": "20 Hz"}
    with closing(bench_devices.Afg3000Emulator()) as emulator:
        device = Device(driver="scpi-generator", address=address(emulator), options=options)
        with closing(make_driver(device, Pulser)) as pulser:
            pulser.fire(True)
            assert emulator.firing
            settings = ("TRIGger:SEQuence:TIMer", "SOURce1:BURSt:TDELay", "OUTPut1:IMPedance", "OUTPut1:STATe")
            assert [emulator.state[name] for name in settings] == [0.05, 0, "INF", 1]
            pulser.fire(False)
            assert not emulator.firing


@pytest.mark.parametrize(
    ("entry", "variable", "library"),
    [("", "", "@py"), ("System", "", "@ivi"), ("", "/opt/visa.so", "/opt/visa.so"), ("python", "@ivi", "@py")],
)
def test_a_lab_chooses_its_visa_library(entry, variable, library, monkeypatch):
    asked, own = [], pyvisa.ResourceManager
    monkeypatch.setenv("PYVISA_LIBRARY", variable)
    monkeypatch.setattr(pyvisa, "ResourceManager", lambda name: asked.append(name) or own("@py"))
    with scope("tektronix", visa=entry) as (_, driver):
        driver.identify()
    assert asked == [library]


def test_a_missing_visa_library_or_usb_package_is_named_with_its_cure(tmp_path, monkeypatch):
    with (
        scope("rigol", visa=str(tmp_path / "visa.so")) as (_, driver),
        pytest.raises(Refusal, match="cannot be loaded"),
    ):
        driver.identify()
    monkeypatch.setattr(visa, "find_spec", lambda _: None)
    with pytest.raises(Refusal, match=r'USB needs a further package.*"\.\[usb\]".*visa: system'):
        make_driver(Device(driver="rigol", address="USB0::0x1AB1::0x04CE::DS1ZA::INSTR"), Digitizer).identify()
