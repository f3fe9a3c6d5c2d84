"""What a check can find, and what to do about each."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ...lab_config.lab import Check
from ..results.phrases import listing

ADVICE: dict[Check, str] = {
    "signal-to-noise": "Average more shots, and check the couplant and the seating load.",
    "clipping": "Lower the gain or widen the digitizer's range.",
    "dead channel": "Check the cable, the switch and the transducer.",
    "digitizer levels": "Narrow the digitizer's range until the arrival fills it.",
    "polarity": "Check whether a lead was reversed or a shear transducer was turned.",
    "duplicate": "Check the trace list, and that the oscilloscope triggered anew before each save.",
    "trigger jitter": "Trigger on the pulser's sync output, at half its height.",
    "frequency shift": "Check the coupling, and the pulser's and the filters' settings.",
    "missing shot": "Add the file to the trace list, or shoot it again.",
    "load off target": "Check the pump and the seals, and give the stage its true load.",
    "unsettled": "Hold longer, or look for a leak or for creep.",
    "cycle skip": "Look at these picks with `acoustolab review`.",
    "swapped modes": "Check the cables, the switch's routes and the trace list.",
    "frozen arrival": "Look at the traces with `acoustolab review`; set `mute` to pass over an electrical event.",
    "doubtful pick": "Move, accept or reject these picks with `acoustolab review`.",
    "impossible velocity": "Check the length, the delay, the time unit and the modes' names.",
    "broken symmetry": "Check the lengths, the delays and the sample's orientation, or declare a lower symmetry.",
    "standard velocity": "Check the transducers' seating and the time base, and measure the delay again.",
    "system delay": "Check the transducers' bond and the cables.",
    "amplitude": "A transducer may have come loose: check its bond, its couplant and its cable.",
    "noise": "Check the earthing, the cables' shields and the number of averages.",
    "unreadable": "Mend or restore it; if it is being copied, run QC again afterwards.",
    "unsafe rig": "Go to the rig now. Release it by hand, pore pressure first, or mend the fault and use --resume.",
    "silent acquisition": "Go to the rig and read its gauges. Continue with --resume, or release it by hand.",
    "stopped acquisition": "Mend the cause and continue with --resume, or accept this in the lab file.",
    "reloaded": "Treat the stages from there on as a further cycle.",
    "damaged journal": "Check the disk that it was written to.",
}


@dataclass(frozen=True)
class Problem:
    """A check that failed for one mode, or for the experiment as a whole if `mode` is empty."""

    check: Check
    mode: str
    text: str
    #: Tells this problem from an earlier one of its kind, so that it counts as new.
    occasion: str = ""
    stages: tuple[str, ...] = ()
    #: A note has an ordinary cause, and fails nothing.
    is_note: bool = False


@dataclass(frozen=True)
class Fault:
    """One place at which a check fails."""

    #: The mode, or how a sentence names several `modes`.
    label: str
    stage: str
    detail: str = ""
    #: The ordinary cause, as the end of a sentence; empty if there is none.
    exemption: str = ""
    modes: tuple[str, ...] = ()


def by_mode(check: Check, wording: str, faults: Iterable[Fault]) -> Iterator[Problem]:
    """One problem for each mode, and one note for each exemption that it has."""
    found: dict[tuple[str, str], list[Fault]] = {}
    for fault in faults:
        found.setdefault((fault.label, fault.exemption), []).append(fault)
    for (label, exemption), own in found.items():
        where = listing(f"{fault.stage} ({fault.detail})" if fault.detail else fault.stage for fault in own)
        text = f"{label} {wording} at {where}{', ' if exemption else ''}{exemption}."
        yield Problem(check, label, text, stages=tuple(dict.fromkeys(f.stage for f in own)), is_note=bool(exemption))
