import sys
import types
from contextlib import closing

import numpy as np
import pytest

from acoustolab.instruments import Device, Digitizer, InstrumentError, Pulser, Switch
from acoustolab.instruments.doctor import conformance_checks, examine
from acoustolab.instruments.drivers import oscilloscope, rigol, tektronix
from acoustolab.instruments.drivers.registry import Bench, make_driver
from acoustolab.instruments.simulated.demo import demo_experiment
from acoustolab.instruments.simulated.emulators.scopes import SCOPES
from acoustolab.instruments.simulated.emulators.scpi import InjectedFault
from acoustolab.instruments.simulated.virtual_rig import VirtualRig
from acoustolab.lab_config import InputError
from acoustolab.store.formats import Waveform, read_waveforms

WINDOW = (-30e-6, 300e-6)
#: One family of each maker, and the two whose records come in a way of their own.
TRANSFERS = [scope for scope in SCOPES if ":" not in scope] + ["keysight:infiniium", "rigol:ds2000"]


class PicoLibrary:
    """Stands in for the native library, with the argument lists of picosdk's ps5000a.py."""

    def __init__(self, source):
        self.source, self.random = source, np.random.default_rng(0)

    def ps5000aOpenUnit(self, handle, serial, resolution):
        return 286

    def ps5000aChangePowerSource(self, handle, state):
        return 0 if state == 286 else 13

    def ps5000aSetChannel(self, handle, channel, enabled, coupling, index, offset):
        self.range = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20)[index]

    def ps5000aSetSimpleTrigger(self, handle, enable, source, threshold, direction, delay, auto_ms):
        assert (source, auto_ms) == (4, 0)

    def ps5000aGetTimebase2(self, handle, timebase, samples, interval, most, segment):
        interval._obj.value = (timebase - 3) * 16

    def ps5000aMaximumValue(self, handle, value):
        value._obj.value = 32752

    def ps5000aRunBlock(self, handle, before, after, timebase, busy, segment, callback, parameter):
        self.signal = self.source(np.arange(-before, after) * (timebase - 3) * 16e-9)

    def ps5000aIsReady(self, handle, ready):
        ready._obj.value = self.signal is not None

    def ps5000aSetDataBuffer(self, handle, channel, buffer, length, segment, mode):
        self.buffer = np.ctypeslib.as_array(buffer, (length,))

    def ps5000aGetValues(self, handle, first, count, ratio, mode, segment, overflow):
        self.buffer[:] = np.clip(self.random.normal(*self.signal) / self.range, -1, 1) * 32752

    def ps5000aStop(self, handle):
        return 0

    ps5000aCloseUnit = ps5000aStop


@pytest.fixture
def wired(request, monkeypatch):
    """A virtual rig with P3 connected, and drivers for its digitizer and pulser."""
    scope = getattr(request, "param", "tektronix")
    with VirtualRig(demo_experiment(), scope if scope in SCOPES else "tektronix", timeout=1.0) as virtual:
        monkeypatch.setitem(sys.modules, "picosdk.ps5000a", types.SimpleNamespace(ps5000a=PicoLibrary(virtual._signal)))
        device = virtual.rig.digitizer.model_copy(update={"driver": scope.partition(":")[0]})
        with (
            closing(make_driver(device, Digitizer)) as digitizer,
            closing(make_driver(virtual.rig.pulser, Pulser)) as pulser,
        ):
            virtual.switch.closed = {virtual.rig.switch.routes["P3"]}
            yield virtual, Bench(virtual.rig, virtual.clock, digitizer, pulser, None, {}, {})


@pytest.mark.slow_after_first
@pytest.mark.parametrize("wired", [*SCOPES, "picoscope"], indirect=True)
def test_every_digitizer_conforms_and_returns_the_true_volts_at_the_true_times(wired, monkeypatch):
    virtual, bench = wired
    for module in (tektronix, rigol):
        monkeypatch.setattr(module, "PIECE", 1700)
    checks = list(conformance_checks(bench, WINDOW, 0.6))
    assert [check for check in checks if not check[0]] == []
    assert len(checks) == 7
    bench.pulser.fire(True)
    bench.digitizer.configure(*WINDOW, 0.8)
    trace = bench.digitizer.acquire(64)
    assert trace.samples.dtype.kind in "iu"
    assert trace.values == pytest.approx(virtual.rock.volts("P3", trace.times), abs=0.008)


def test_the_conformance_suite_catches_a_driver_that_repeats_its_last_shot(wired, monkeypatch):
    _, bench = wired
    bench.pulser.fire(True)
    bench.digitizer.configure(*WINDOW, 0.6)
    stale = bench.digitizer.acquire(1)
    monkeypatch.setattr(bench.digitizer, "acquire", lambda _: stale)
    assert {name for passed, name, _ in conformance_checks(bench, WINDOW, 0.6) if not passed} >= {
        "each shot is new",
        "averaging finishes",
        "no trigger, no trace",
    }


@pytest.mark.slow_after_first
@pytest.mark.parametrize("wired", TRANSFERS, indirect=True)
@pytest.mark.parametrize("kind", ["timeout", "short block", "dropped connection", "missed trigger"])
def test_a_fault_is_an_error_and_never_an_old_trace_and_the_next_shot_is_right(wired, kind):
    virtual, bench = wired
    bench.pulser.fire(True)
    bench.digitizer.configure(*WINDOW, 0.6)
    bench.digitizer.acquire(1)
    virtual.switch.closed = {virtual.rig.switch.routes["S13"]}
    virtual.emulators["digitizer"].faults.append(InjectedFault(kind))
    with pytest.raises(InstrumentError, match="Check"):
        bench.digitizer.acquire(1)
    trace = bench.digitizer.acquire(16)
    assert trace.values == pytest.approx(virtual.rock.volts("S13", trace.times), abs=0.02)


@pytest.mark.slow_after_first
@pytest.mark.parametrize("wired", TRANSFERS, indirect=True)
def test_a_malformed_command_is_named_from_the_error_queue(wired):
    with pytest.raises(InstrumentError, match='rejected "NOSUCH'):
        wired[1].digitizer.query("NOSUCH?")
    with pytest.raises(InstrumentError, match='rejected one of "NOSUCH'):
        wired[1].digitizer.send("NOSUCH 1")
    assert "EMULATED" in wired[1].digitizer.identify()


@pytest.mark.parametrize("wired", ["lecroy"], indirect=True)
def test_a_real_lecroy_block_with_its_newline_bytes_comes_through_the_driver(wired, real_data):
    real = (real_data / "scopes/lecroy.trc").read_bytes()
    assert b"\n" in real
    wired[0].emulators["digitizer"].waveform = lambda: real
    assert (
        wired[1].digitizer.fetch(1).values.tolist()
        == read_waveforms(real_data / "scopes/lecroy.trc").traces[0].values.tolist()
    )


def test_a_setting_that_the_generator_rounds_away_is_refused(wired):
    options = {"frequency": "1 MHz", "amplitude": "400 V"}
    with (
        closing(make_driver(wired[0].rig.pulser.model_copy(update={"options": options}), Pulser)) as pulser,
        pytest.raises(InstrumentError, match="made VOLT 20 of 400"),
    ):
        pulser.fire(True)
    assert not wired[0].pulser.firing


@pytest.mark.parametrize(("options", "open_circuit_volts"), [({}, 4), ({"load": "50 ohm"}, 8)])
def test_the_generator_gives_its_amplitude_into_the_declared_load(wired, options, open_circuit_volts):
    options = {"frequency": "1 MHz", "amplitude": "4 V"} | options
    with closing(make_driver(wired[0].rig.pulser.model_copy(update={"options": options}), Pulser)) as pulser:
        pulser.fire(True)
    assert wired[0].pulser.volts_on_transducer == pytest.approx(open_circuit_volts)


def test_switching_the_generator_off_stops_its_sync_output_too(wired):
    virtual, bench = wired
    for on in (True, False):
        bench.pulser.fire(on)
        assert (virtual.pulser.state["OUTPut"], virtual.pulser.state["OUTPut:SYNC"]) == (on, on)


def test_drivers_are_found_by_name_checked_for_their_role_and_can_be_added(tmp_path, monkeypatch):
    with pytest.raises(InputError, match='Did you mean "tektronix"'):
        make_driver(Device(driver="textronix"), Digitizer)
    with pytest.raises(InputError, match="cannot serve as a Switch"):
        make_driver(Device(driver="rigol"), Switch)
    with pytest.raises(InputError, match='Did you mean "channel"'):
        make_driver(Device(driver="rigol", options={"chanel": 2}), Digitizer)
    (tmp_path / "mine-1.dist-info").mkdir()
    (tmp_path / "mine-1.dist-info/METADATA").write_text("Name: mine\nVersion: 1\n")
    (tmp_path / "mine-1.dist-info/entry_points.txt").write_text("[acoustolab.drivers]\nmine = my_relays:Relays\n")
    (tmp_path / "my_relays.py").write_text(
        "class Relays:\n    __init__ = connect = close = identify = lambda *_: None\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert type(make_driver(Device(driver="mine"), Switch)).__name__ == "Relays"


def test_the_doctor_names_what_is_wrong_and_moves_nothing():
    with VirtualRig(demo_experiment(), timeout=1.0) as virtual:
        virtual.labels["1002"] = None
        virtual.emulators["compression1"].faults.append(InjectedFault("dead"))
        checks = list(examine(virtual.rig, virtual.clock, 300e-6, conformance=False))
        assert not virtual.history
        assert not virtual.pulser.firing
    faults = {subject: text for passed, subject, text in checks if not passed}
    assert list(faults) == ["compression1", "test shot S13"]
    assert "does not answer" in faults["compression1"]
    assert "only noise" in faults["test shot S13"]


def test_summed_shots_keep_exact_integers():

    mean = oscilloscope.summed([Waveform("1", np.array([250, 3], np.uint8), 1e-9, 0, 0.5, -1)] * 3)
    assert (mean.samples.tolist(), mean.values.tolist()) == ([750, 9], pytest.approx([124, 0.5]))
