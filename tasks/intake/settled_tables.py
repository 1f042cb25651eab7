"""The last whole version of each small table. With half the work orders, new parts would pass for old."""

from contextlib import suppress
from pathlib import Path

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.files import replacing, write_text
from wearcast.tasks.core.names import counted
from wearcast.tasks.core.opening import read_bytes
from wearcast.tasks.intake.arrivals import stamp_of
from wearcast.tasks.readers.records import parse_record_cells
from wearcast.tasks.readers.tables.cells import Cells
from wearcast.tasks.store.parquet import digest
from wearcast.tasks.store.workspace import Workspace

LOST_ROWS = 3  # fewer are taken for a correction


class SettledTable:
    """`cells` are those of the file, or with a `warning` those of its last whole version."""

    def __init__(self, workspace: Workspace, name: str, path: Path, settled_stamp: str | None) -> None:
        """`settled_stamp` is None while the file is being written."""
        self._options = workspace.settings.data.reading
        self._path = path
        # A table that the settings no longer name says nothing of the new one.
        self._copy = workspace.state / "tables" / f"{name}-{digest(getattr(workspace.settings.data, name))}"
        self._doubted = self._copy.with_suffix(".doubted")
        self._stamp = stamp_of(path)
        self._earlier = self._copy.read_bytes() if self._copy.exists() else None
        self._content: bytes | None = None
        self.warning: str | None = None
        self.cells: Cells | None = None
        doubt = self._read() if settled_stamp == self._stamp else "is still being written"
        if doubt and self._earlier is None:
            raise InputError(f"{path} {doubt}. Run again when it is whole.")
        if doubt:
            self._content, self.cells = None, self._parse(self._earlier or b"")
            self.warning = (
                f"{path} {doubt}. Until then its last whole version is used, which may be out of date."
            )

    def keep(self) -> None:
        """Once it has been read without an error."""
        if self._content is not None:
            self._doubted.unlink(missing_ok=True)
            if self._content != self._earlier:
                with replacing(self._copy) as temporary:
                    temporary.write_bytes(self._content)

    def _parse(self, content: bytes) -> Cells | None:
        return parse_record_cells(content, self._path, self._options)

    def _read(self) -> str | None:
        """Why the file cannot be taken as whole, if so."""
        self._content = content = read_bytes(self._path, self._options.limits)
        if stamp_of(self._path) != self._stamp:
            return "is still being written"
        earlier = self._earlier or b""
        if content == earlier:
            self.cells = self._parse(content)
            return None
        if not content.strip() and earlier.strip():
            return "is empty, and must have at least its header"
        if (
            earlier.startswith(content)
            and not content.endswith(b"\n")
            and earlier[len(content) :][:1] not in b"\r\n"
        ):
            return "ends in the middle of a row, and must be written again"
        self.cells = self._parse(content)
        lost = 0
        with suppress(InputError):  # the settings may have changed since
            lost = _rows(self._parse(earlier)) - _rows(self.cells)
        if lost < LOST_ROWS or self._was_saved_again(content):
            return None
        write_text(self._doubted, f"{digest(content)}\n{self._stamp}")
        return f"has lost {counted(lost, 'row')}. If they were removed on purpose, save it once more"

    def _was_saved_again(self, content: bytes) -> bool:
        if not self._doubted.exists():
            return False
        doubted_content, _, stamp = self._doubted.read_text().partition("\n")
        return doubted_content == digest(content) and stamp != self._stamp


def _rows(cells: Cells | None) -> int:
    return 0 if cells is None else len(cells.lines)
