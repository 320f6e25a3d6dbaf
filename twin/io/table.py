"""Tables, written in the scenario or named there as a CSV file or a workbook."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Protocol

from pydantic import BaseModel, GetCoreSchemaHandler, GetJsonSchemaHandler, ValidationInfo
from pydantic_core import CoreSchema, core_schema

from twin.errors import listed, suggest
from twin.io import limits, totals, unread
from twin.io.annotations import accepts
from twin.io.columns import Column, Headings
from twin.io.files import LineError, decode, locate
from twin.io.input_warnings import warn_of_input
from twin.io.numbers import NumberReader, is_unit
from twin.io.source import Source, source_of
from twin.io.values import Entries, Items
from twin.io.workbook import Row, Sheet, Unreadable, is_workbook, read_sheets

DELIMITERS = ",;\t|"
_HEADER_WITHIN = 50  # rows
_HEAD_CHARACTERS = 1_000_000  # in which those rows are sought
_SHEET = re.compile(r"(.*\.xls[xm])#(.+)", re.IGNORECASE)


def file_of(table: str) -> str:
    """The path of a table's file, without the `#sheet` that may follow a workbook's."""
    named = _SHEET.fullmatch(table)
    return named[1] if named else table


def from_csv(vectors: Mapping[str, Sequence[str]] = {}, lists: Sequence[str] = ()) -> "FromTable":
    """Lets a field that holds rows also be the path of a CSV file or a workbook, with a column for each key.

    `vectors` names the columns that make up one key, as in {"xyz": ("x", "y", "z")}. A cell in
    one of the `lists` columns holds several names.
    """
    return FromTable(vectors, lists)


@dataclass(frozen=True, eq=False)
class FromTable:
    """The annotation that `from_csv` gives. A subclass may read more columns than its model has keys."""

    vectors: Mapping[str, Sequence[str]]
    lists: Sequence[str] = ()

    def rows(self, table: "RawTable", name: str, model: type[BaseModel], info: ValidationInfo) -> Items:
        """The data of a model for each row. Raises ValueError."""
        return read_rows(table, name, Headings(model, self.vectors), self.lists, source_of(info))

    def __get_pydantic_core_schema__(self, rows: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        (model,) = (each for each in accepts(rows).types if issubclass(each, BaseModel))

        def read(value: Any, info: ValidationInfo) -> Any:
            if not isinstance(value, str):
                return value
            source = source_of(info)
            path, sheet = named.groups() if (named := _SHEET.fullmatch(value)) else (value, None)
            content, headings = source.read(path), Headings(model, self.vectors)
            try:
                table = find_table(content, value, headings, sheet, info.field_name or "")
                source.opened[value] = self.rows(table, value, model, info)
            except ValueError as error:
                raise ValueError(locate(f"'{value}'", error)) from None
            return source.opened[value]

        return core_schema.with_info_before_validator_function(read, handler(rows))

    def __get_pydantic_json_schema__(
        self, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        path = {
            "type": "string",
            "description": "The path of a CSV file or an .xlsx workbook, with a row for each.",
        }
        return {"anyOf": [handler(schema), path]} if handler.mode == "validation" else handler(schema)


@dataclass(frozen=True)
class RawTable:
    header: Row
    body: list[Row]
    delimiter: str = ""  # none in a workbook
    above: Sequence[Row] = ()  # the rows above the header


class Header(Protocol):
    """What tells a table's header from its other rows."""

    fewest: int

    def count_known(self, row: list[str]) -> int:
        """How many columns the row names. A header names at least `fewest`."""

    def wanted(self) -> str:
        """The headings that are needed, for a message."""


def find_table(
    content: bytes, name: str, headings: Headings, sheet: str | None = None, key: str = ""
) -> RawTable:
    """In a CSV file or a workbook, the header with these headings and the rows below. Raises ValueError."""
    if is_workbook(content):
        return table_in_sheets(read_sheets(content, sheet), name, headings, sheet, key)
    return _from_text(decode(content, name), headings)


def read_rows(table: RawTable, name: str, headings: Headings, lists: Sequence[str], source: Source) -> Items:
    """Each row's values by key, with numbers in the source's units. Raises ValueError."""
    (header_line, header), delimiter = table.header, table.delimiter
    comments = [row for row in table.body if is_comment(row[1])]
    body = [row for row in table.body if _trimmed(row[1]) != _trimmed(header) and not is_comment(row[1])]
    units = [""] * len(header)
    if body and all(is_unit(cell.strip("[]() ")) for cell in body[0][1]):
        units = [cell.strip("[]() ") for cell in body.pop(0)[1]] + units
    try:
        columns = headings.columns(header, units, name)
    except ValueError as error:
        raise LineError(header_line, str(error)) from None
    body = totals.without_labelled_totals(body, columns, name)
    for line, cells in body:
        if delimiter and any(cells[len(header) :]):
            fix = "put quotes around a cell that holds the delimiter, such as a decimal comma"
            raise LineError(line, f"this row has {len(cells)} cells, and the header {len(header)}; {fix}")
    unread.warn_of_data_above(table.above, name)
    unread.warn_of_numbered_comments(comments, name)
    unread.warn_of_cells_without_heading(header, body, name)
    if any(column.field.in_units and not column.unit for column in columns.values()):
        unread.warn_of_stated_units([*table.above, *comments], name, source)
    rows = _values_of(body, delimiter, columns, headings.vectors, lists, source)
    labels = [totals.label_of(cells, columns) for _, cells in body]
    return totals.without_sums(rows, labels, name)


def _values_of(
    body: list[Row],
    delimiter: str,
    columns: dict[str, Column],
    vectors: Mapping[str, Sequence[str]],
    lists: Sequence[str],
    source: Source,
) -> Items:
    texts = [{key: cells[c.index] for key, c in columns.items() if c.index < len(cells)} for _, cells in body]
    numeric = (cell for row in texts for key, cell in row.items() if columns[key].field.numbers)
    numbers = NumberReader(numeric, delimiter, bool(vectors), source)
    reader = _RowReader(columns, vectors, lists, numbers, {row.get("name") for row in texts})
    rows = Items()
    for (line, _), row in zip(body, texts, strict=True):
        rows.add(reader.read(line, row), line)
    return rows


def table_in_sheets(
    sheets: list[Sheet], name: str, headings: Header, wanted: str | None = None, key: str = ""
) -> RawTable:
    """The `wanted` sheet; or else the one that is named like the `key`, or the only one with a header."""
    if wanted and wanted.casefold() not in (sheet.name.casefold() for sheet in sheets):
        raise ValueError(f"it has no sheet '{wanted}'; {suggest(wanted, [sheet.name for sheet in sheets])}")
    filled = [sheet for sheet in sheets if sheet.rows]
    named_like_key = [sheet for sheet in filled if sheet.name.strip().casefold() == key]
    found = []
    for sheet in named_like_key or filled:
        header = max(sheet.rows[:_HEADER_WITHIN], key=lambda row: headings.count_known(row[1]))
        if headings.count_known(header[1]) >= headings.fewest:
            found.append((sheet, header))
    if not found:
        raise ValueError(f"no row names the columns; add a header with {headings.wanted()}, one to a cell")
    sheet, header = found[0]
    if len(found) > 1:
        names = listed((f"'{one.name}'" for one, _ in found), 10)
        raise ValueError(f"the sheets {names} each hold a table; name one after the path, as '#{sheet.name}'")
    others = [one for one in filled if one is not sheet and _holds_data(one)]
    if others:
        names = listed(f"'{one.name}'" for one in others)
        fix = f"if that is meant, write '{name}#{sheet.name}'"
        warn_of_input(f"of {name} only the sheet '{sheet.name}' is read here, and not {names}; {fix}")
    above = [row for row in sheet.rows if row[0] < header[0]]
    body = sheet.filled([row for row in sheet.rows if row[0] > header[0]])
    _warn_of_looks(sheet, body, name)
    return RawTable(header, body, above=above)


def _holds_data(sheet: Sheet) -> bool:
    return any(unread.looks_like_data(cells) for _, cells in sheet.rows[:_HEADER_WITHIN])


def _warn_of_looks(sheet: Sheet, body: list[Row], name: str) -> None:
    """A row that is out of sight or struck through may be meant not to count."""
    where = f"in the sheet '{sheet.name}' of {name}"
    for look, marked in (("hidden", sheet.hidden), ("struck through", sheet.struck)):
        numbers = [str(number) for number, _ in body if number in marked]
        if numbers:
            fix = "delete those that are not to count"
            warn_of_input(
                f"{where} these rows are {look}, and are read all the same: {listed(numbers, 20)}; {fix}"
            )
    if sheet.may_be_stale:
        fix = "set calculation to automatic, and save it again"
        warn_of_input(f"{where} the formulas are calculated only on demand, and may be out of date; {fix}")


def _from_text(text: str, headings: Headings) -> RawTable:
    if max(map(text.count, DELIMITERS)) + text.count("\n") > limits.CELLS:
        raise ValueError(f"it has more than the limit of {limits.CELLS:,} cells")
    table = find_header(text, headings, DELIMITERS)
    body = _rows_of(io.StringIO(text), table.delimiter, first_line=table.header[0])
    return replace(table, body=list(body))


def find_header(text: str, headings: Header, delimiters: str) -> RawTable:
    """The table of a CSV text, without its body. The header is the row that names the most columns."""
    best, table = 0, RawTable((0, []), [])
    for delimiter in delimiters:
        first_rows = _first_rows(text, delimiter)
        for index, row in enumerate(first_rows):
            if (known := headings.count_known(row[1])) > best:
                best, table = known, RawTable(row, [], delimiter, first_rows[:index])
    if best < headings.fewest:
        raise ValueError(f"no row names the columns; add a header with {headings.wanted()}, split by commas")
    return table


@dataclass(frozen=True)
class _RowReader:
    columns: dict[str, Column]
    vectors: Mapping[str, Sequence[str]]
    lists: Sequence[str]
    numbers: NumberReader
    names: set[str | None]

    def read(self, line: int, texts: dict[str, str]) -> Entries:
        row = Entries()
        for key, text in texts.items():
            try:
                row.update({key: self._value(key, text)} if text else {})
            except ValueError as error:
                raise LineError(line, f"under '{self.columns[key].heading}', {error}") from None
        for key, parts in self.vectors.items():
            if any(part in row for part in parts):
                if empty := [self.columns[part].heading for part in parts if part not in row]:
                    raise LineError(line, f"the cell under '{empty[0]}' is empty; write 0 if that is meant")
                row[key] = [row.pop(part) for part in parts]
        return row

    def _value(self, key: str, text: str) -> Any:
        unit, field = self.columns[key].unit, self.columns[key].field
        if isinstance(text, Unreadable):
            raise ValueError(text)
        if key not in self.vectors and key not in self.lists:
            return self.numbers.read(text, unit, field) if field.numbers else str(text)
        if not field.numbers:
            return [str(text)] if text in self.names else _several(text, (r"[;|,\n]", r"\s+"))
        return [
            self.numbers.read(part, unit, field)
            for part in _several(text.strip("()"), (r"[;|\n]", r",?\s+", ","))
        ]


def _rows_of(lines: Iterable[str], delimiter: str, first_line: int = 1) -> Iterator[Row]:
    """The rows that hold anything, from `first_line` on. Raises LineError."""
    for line, cells in untidy_rows(lines, delimiter, first_line):
        if any(tidied := list(map(tidy, cells))):
            yield line, tidied


def untidy_rows(lines: Iterable[str], delimiter: str, first_line: int = 1) -> Iterator[Row]:
    """Every row from `first_line` on, with the space around its cells. Raises LineError."""
    reader = _csv_reader(islice(lines, first_line - 1, None), delimiter)
    line = first_line
    try:
        for cells in reader:
            text = "".join(cells)
            if "\n" in text and any("\n" in cell and cell.count(delimiter) > 1 for cell in cells):
                raise csv.Error("a quote is not closed")
            yield line, cells
            line = first_line + reader.line_num
    except csv.Error as error:
        raise LineError(line, f"this is not valid CSV: {error}; check the quotes") from None


def tidy(cell: str) -> str:
    return cell.strip().strip("\u200b\ufeff")


def _first_rows(text: str, delimiter: str) -> list[Row]:
    """Those that may be the header. They end quietly where the text is not CSV with this delimiter."""
    reader = _csv_reader(io.StringIO(text[:_HEAD_CHARACTERS]), delimiter)
    rows: list[Row] = []
    line = 1
    with suppress(csv.Error):
        for cells in reader:
            if any(tidied := list(map(tidy, cells))):
                rows.append((line, tidied))
            if len(rows) == _HEADER_WITHIN:
                break
            line = reader.line_num + 1
    return rows


def _csv_reader(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")


def _several(text: str, separators: Sequence[str]) -> list[str]:
    """A cell's parts, split by the first of the separators that it holds."""
    text = text.strip("[] ")
    separator = next((each for each in separators if re.search(each, text)), separators[0])
    return [part.strip() for part in re.split(separator, text, maxsplit=10_000) if part.strip()]


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max(index + 1 for index, cell in enumerate(["#", *cells]) if cell) - 1]


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("# ") or (cells[0].startswith("#") and not any(cells[1:]))
