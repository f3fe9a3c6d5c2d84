from unittest import mock

from pyvisa.constants import Parity

from acoustolab.instruments import Device
from acoustolab.instruments.drivers.links import scpi
from acoustolab.instruments.drivers.registry import make_driver
from acoustolab.instruments.interfaces import Heater


def test_a_335s_serial_port_gets_the_settings_of_its_makers_driver(monkeypatch):
    port = mock.Mock(**{"query.return_value": "LSCI,MODEL335,X,1.2", "read.return_value": "LSCI,MODEL335,X,1.2"})
    monkeypatch.setattr(scpi, "resource_manager", lambda _: mock.Mock(**{"open_resource.return_value": port}))
    heater = make_driver(Device(driver="lakeshore", address="asrl3::INSTR", options={"power": "low"}), Heater)
    assert "MODEL335" in heater.identify()
    assert (port.baud_rate, port.data_bits, port.parity) == (57600, 7, Parity.odd)
