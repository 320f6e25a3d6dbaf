"""A scenario while it is edited: its text, its files, and as much of it as can be read."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self
from zlib import crc32

from pydantic import BaseModel, ConfigDict, ValidationError

from api.editor.files import Origin
from planners.scenario import Scenario, build_scenario
from twin.cell import Cell
from twin.description.cell import CellDescription
from twin.description.fields import Units
from twin.errors import InputError
from twin.io.input_warnings import collecting_input_warnings
from twin.io.mistakes import validated
from twin.io.source import METRES, RADIANS, Source
from twin.io.text import NAME, Text

_LOCATED = re.compile(rf"{NAME}(?:, line (\d+))?: (.*)", re.DOTALL)
_last_cell: list[Cell] = []


@dataclass(frozen=True)
class Mistake:
    line: int | None
    message: str
    path: tuple[str | int, ...] | None = None


class Draft:
    """`fetch` returns a named file's content. Raises InputError if the text is no YAML or JSON.

    `warnings` are those from decoding the text, when its file was opened.
    """

    def __init__(
        self,
        text: str,
        fetch: Callable[[str], bytes],
        folder: Path | None = None,
        warnings: Sequence[str] = (),
    ) -> None:
        self.text, self.folder = Text(text), folder
        self.checksums: dict[str, int] = {}  # of the files that have been read, by name
        self._fetch = fetch
        self.notes: list[str] = []  # what a change has assumed, for the person who asked for it
        self._text_warnings = warnings
        self.units = Units()
        with suppress(InputError):  # Reading the scenario reports it.
            self.units = validated(Units, self.text.get(["units"]) or {})
        self.metres, self.radians = METRES[self.units.length], RADIANS[self.units.angle]

    def fetch(self, name: str) -> bytes:
        """The content of a file that the text names. Raises ValueError."""
        content = self._fetch(name)
        if name not in self.checksums:
            self.checksums[name] = crc32(content)
        return content

    def tables(self) -> dict[str, list[Any]]:
        """The rows of each table that the text names and that can be read, by its path."""
        source = Source(fetch=self.fetch, folder=self.folder)
        with collecting_input_warnings(), suppress(InputError):
            validated(Scenario, self.text.data, NAME, source)
        return {name: rows for name, rows in source.opened.items() if isinstance(rows, list)}

    def source(self) -> Source:
        return Source(self.units.length, self.units.angle, self.fetch, folder=self.folder)

    @cached_property
    def scenario(self) -> Scenario:
        """Raises InputError."""
        scenario = build_scenario(self.text.data, self.fetch, NAME, self.folder)
        return scenario.with_input_warnings(self._text_warnings)

    @property
    def warnings(self) -> list[str]:
        """What the readers assumed or left out. While the task has a mistake, the cell's are still known."""
        try:
            return list(self.scenario.input_warnings or ())
        except InputError:
            _, cell_warnings = self._cell_alone
            return [*self._text_warnings, *cell_warnings]

    @cached_property
    def _cell_alone(self) -> tuple[CellDescription | None, list[str]]:
        """The cell read without the task, if it can be, and its readers' warnings."""
        description = None
        with collecting_input_warnings() as warnings, suppress(InputError):
            description = validated(CellDescription, self.text.get(["cell"]), NAME, self.source())
        return description, warnings

    @cached_property
    def cell(self) -> Cell | None:
        """It is there even while the task has a mistake."""
        try:
            description = self.scenario.cell
        except InputError:
            description, _ = self._cell_alone
        if description is None:
            return None
        if not _last_cell or _last_cell[0].description != description:  # Its collision geometry is kept.
            _last_cell[:] = [Cell(description)]
        return _last_cell[0]

    def length(self, metres: float) -> float:
        """In the text's unit, to a hundredth of a millimetre."""
        return round(round(float(metres), 5) / self.metres, 5) + 0.0

    def angle(self, radians: float) -> float:
        """In the text's unit."""
        return round(float(radians) / self.radians, 3 if self.units.angle == "deg" else 6) + 0.0

    def lengths(self, *metres: Any) -> list[float]:
        return [self.length(one) for one in metres]


class DraftRequest(BaseModel):
    """`files` gives the upload for each path in the text. The page holds the `known` surfaces already.

    `warnings` are those that the page was given when it opened the text.
    """

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    text: str
    files: dict[str, str] = {}
    known: frozenset[str] = frozenset()
    warnings: tuple[str, ...] = ()

    @classmethod
    def read(cls, body: bytes) -> Self:
        try:
            return cls.model_validate_json(body)
        except ValidationError as error:
            first = error.errors()[0]
            field = ".".join(map(str, first["loc"])) or "body"
            raise InputError(f"{field}: {first['msg']}", [field]) from None

    def draft(self, origin: Origin) -> Draft:
        return Draft(self.text, origin.fetcher(self.files), origin.folder, self.warnings)


def mistakes_in(error: InputError, text: Text | None = None) -> list[Mistake]:
    """One for each thing that is wrong, on its own line of the text where that is known."""
    first, *others = str(error).split("\n  ")
    mistakes = []
    for message in others or [first]:
        located = _LOCATED.fullmatch(message)
        line, message = (located[1] and int(located[1]), located[2]) if located else (None, message)
        field = next((field for field in error.fields if field in message), None)
        path = None if field is None else _path_of(field)
        if not line and path and text is not None:
            line = text.span(path)[0]
        mistakes.append(Mistake(line or None, message, path))
    return mistakes


def _path_of(field: str) -> tuple[str | int, ...]:
    """From a field as messages name it, such as `task.via[0].speed`."""
    return tuple(int(index) if index else key for index, key in re.findall(r"\[(\d+)\]|([^.\[\]]+)", field))
