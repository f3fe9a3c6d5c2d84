"""Which VISA library reaches an instrument."""

import os
from importlib.util import find_spec

import pyvisa

from ....lab_config.rig import Device
from ...interfaces import Refusal

#: The words that the rig file has for PyVISA's two backends. Anything else is a library's path.
BACKENDS = {"python": "@py", "system": "@ivi"}
#: By kind of address: the modules of which pyvisa-py needs one, and the extra of acoustolab that installs it.
NEEDS = {"USB": (("usb",), "usb"), "VICP": (("pyvicp",), "vicp"), "GPIB": (("gpib_ctypes", "gpib"), "gpib")}


def resource_manager(device: Device) -> pyvisa.ResourceManager:
    """That of the device's `visa`, or else of PyVISA's own variable PYVISA_LIBRARY, or else pyvisa-py's."""
    chosen = device.visa.strip() or os.environ.get("PYVISA_LIBRARY") or "python"
    library = BACKENDS.get(chosen.lower(), chosen)
    for kind, (modules, extra) in NEEDS.items():
        if library == "@py" and device.address.upper().startswith(kind) and not any(map(find_spec, modules)):
            raise Refusal(
                f"{device.driver} at {device.address}: {kind} needs a further package. In acoustolab's folder, run "
                f'pip install ".[{extra}]"; or give `visa: system` to use your maker\'s VISA.'
            )
    try:
        return pyvisa.ResourceManager(library)
    except (OSError, ValueError, pyvisa.Error) as error:
        reason = str(error).strip().partition("\n")[0]
        raise Refusal(
            f'{device.driver} at {device.address}: the VISA library "{chosen}" cannot be loaded ({reason}). '
            "Install it, or give its path as `visa`."
        ) from None
