import numpy as np
import pytest

from acoustolab.store.formats import Waveform
from acoustolab.store.journal.events import Event, EventKind
from acoustolab.store.journal.records import Journal, journal_traces, read_journal
from acoustolab.store.tables.trace_list import Shot, Trace


def event(count):
    return Event(EventKind.CHOICE, "", count=count)


@pytest.fixture
def journal(tmp_path):
    """A journal of an event, a trace and an event; and where each record ends."""
    journal, ends = Journal(path := tmp_path / "journal.bin"), []
    trace = Trace(Shot("", "a", "P3"), Waveform("1", np.arange(1, 9, dtype=np.int8), 1e-7, 0.0), "sum")
    for add, record in ((journal.add_event, event(1)), (journal.add_trace, trace), (journal.add_event, event(2))):
        add(record)
        ends.append(journal.size)
    journal.close()
    return path, ends


def test_a_journal_cut_at_any_byte_is_torn_not_damaged_and_goes_on(journal):
    path, ends = journal
    whole = path.read_bytes()
    for cut in range(ends[0], ends[2], 3):
        path.write_bytes(whole[:cut] + b"\0" * (cut % 4 * 30))
        reopened = Journal(path)
        reopened.add_event(event(3))
        reopened.close()
        contents = read_journal(path)
        assert ([each.count for each in contents.events], len(contents.shots), contents.damage) == (
            [1, 3],
            cut >= ends[1],
            [],
        )


def test_a_flipped_bit_anywhere_is_damage_and_costs_only_its_own_record(journal):
    path, ends = journal
    whole = path.read_bytes()
    for place in range(len(whole)):
        flipped = bytearray(whole)
        flipped[place] ^= 1 << place % 8
        path.write_bytes(flipped)
        hit, contents = int(np.searchsorted(ends, place, "right")), read_journal(path)
        assert (contents.damage, contents.torn) == ([([0, *ends][hit], ends[hit])], False)
        assert len(contents.events) + len(list(journal_traces(path))) == 2
        Journal(path).close()
        assert path.read_bytes() == flipped
