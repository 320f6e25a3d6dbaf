"""The changes that the forms ask for: a value of any key, and a name."""

from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import Field, JsonValue, NonNegativeInt, StringConstraints

from api.editor.changes import Change, is_one_of_several, put_in_frame
from api.editor.directions import turning_directions
from api.editor.draft import Draft
from api.editor.items import Item, Path, entry_at, item_at
from api.editor.names import rename
from twin.errors import InputError
from twin.io import limits

_Field = Annotated[Path, Field(max_length=limits.NESTING)]


class SetValue(Change):
    """`field` leads on from the item's path. The value is in the text's units, and None removes it.

    With an `index`, it is that one number of a list. The others stay as the text has them, or else are
    those of `blank`. The fields `without` are removed, as they cannot stand beside this one.
    A step just past the end of a list adds an item.
    """

    do: Literal["set"]
    path: Path
    field: Annotated[_Field, Field(min_length=1)]
    value: JsonValue
    index: NonNegativeInt | None = None
    blank: tuple[float, ...] = (0, 0, 0)
    without: tuple[_Field, ...] = ()

    def apply(self, draft: Draft) -> Path:
        entry = entry_at(draft, self.path)
        if self.field == ("frame",) and (item := _posed(draft, self.path)):
            put_in_frame(draft, item, None if self.value is None else str(self.value))
        elif entry.kind in ("frame", "obstacle"):
            with turning_directions(draft):
                self._write(draft)
        else:
            self._write(draft)
        return self.path

    def _write(self, draft: Draft) -> None:
        for rival in filter(None, self.without):
            draft.text.remove((*self.path, *rival))
        path = (*self.path, *self.field)
        value = self.value if self.index is None else self._numbers(draft.text.get(path), self.index)
        if value is None:
            draft.text.remove(path)
        elif isinstance(value, str) and draft.text.get(path) is not None:
            rename(draft, path, value, is_key=False)
        else:
            _put(draft, path, value)

    def _numbers(self, old: Any, index: int) -> list[Any]:
        numbers = list(old) if isinstance(old, list) else []
        if index >= len(numbers):
            numbers += self.blank[len(numbers) :]
        if index >= len(numbers):
            raise InputError("that value is no longer in the text; select it again")
        numbers[index] = self.value
        return numbers


class Rename(Change):
    """Of an item, or of the named entry at a `field` of it. Every reference follows."""

    do: Literal["rename"]
    path: Path
    field: _Field = ()
    name: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]

    def apply(self, draft: Draft) -> Path:
        entry = entry_at(draft, self.path)
        if self.field:
            rename(draft, (*self.path, *self.field), self.name, is_key=True)
            return self.path
        if not is_one_of_several(self.path) or entry.kind in ("shape", "pattern", "holes"):
            raise InputError(f"{entry.name} has no name to change")
        if isinstance(self.path[-1], int):
            rename(draft, (*self.path, "name"), self.name, is_key=False)
            return self.path
        rename(draft, self.path, self.name, is_key=True)
        return (*self.path[:-1], self.name)


def _posed(draft: Draft, path: Path) -> Item | None:
    with suppress(InputError):
        return item_at(draft, path)
    return None


def _put(draft: Draft, path: Path, value: Any) -> None:
    """Writes a value, with any lists and mappings on the way to it that the text lacks."""
    for depth, step in enumerate(path):
        items = draft.text.get(path[:depth])
        if isinstance(step, int) and not (isinstance(items, list) and step < len(items)):
            for inner in reversed(path[depth + 1 :]):
                value = [value] if isinstance(inner, int) else {inner: value}
            draft.text.insert(path[:depth], value)
            return
    draft.text.set(path, value)
