"""A person's corrections, kept as a log. They outlive any analysis."""

from collections.abc import Iterable
from dataclasses import replace
from uuid import uuid4

from ....store import Archive
from ....store.archive.writer import now, write_edits
from ....store.atomic import lock_for
from ...results.arrivals import Edit
from ...results.table import Table, rows_from


def read_edits(archive: Archive) -> Table[Edit]:
    return Table(Edit, rows_from(Edit, archive.log("edits"), {}))


def add_edit(archive: Archive, edit: Edit) -> Edit:
    """The edit as it was recorded, with its `id`."""
    recorded = replace(edit, id=uuid4().hex[:12], created=now())
    with lock_for(archive.path):
        _write(archive, [*read_edits(archive), recorded])
    return recorded


def undo_edit(archive: Archive, edit_id: str = "") -> None:
    """Take back that edit, or the newest."""
    with lock_for(archive.path):
        edits = read_edits(archive)
        _write(archive, [edit for edit in edits if edit.id != edit_id] if edit_id else edits[:-1])


def _write(archive: Archive, edits: Iterable[Edit]) -> None:
    table = Table(Edit, edits)
    write_edits(archive, {str(name): values.to_numpy() for name, values in table.to_frame().items()} if table else {})
