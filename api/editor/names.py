"""The names that a draft declares and refers to, as the schema marks them; and renaming by them."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from api.editor.draft import Draft
from api.editor.forms import Control, controls_in
from api.editor.items import Path
from twin.description.signals import GRIP
from twin.errors import InputError
from twin.io.text import with_value

_SOLIDS = ("obstacle", "part", "tool")  # `into` may name any of them, so they share their names.
_SIGNALS = ("input", "output")


class Mention(NamedTuple):
    """A name in the text. It is the value at `path`, or the last step of that if it `is_key`."""

    name: str
    kinds: tuple[str, ...]
    path: Path
    is_key: bool
    declares: bool


def mentions_in(draft: Draft) -> list[Mention]:
    """Every name that is declared or referred to in the text."""
    return _mentions_in(draft.text.data)


def _mentions_in(data: Any) -> list[Mention]:
    mentions: list[Mention] = []
    for path, control, value in controls_in(data):
        if control["type"] == "text" and not isinstance(value, dict | list):
            mentions += _mention(control, value, path, None, is_key=False)
        elif control["type"] == "map" and isinstance(value, dict):
            for key, entry in value.items():
                mentions += _mention(control["key"], key, (*path, key), entry, is_key=True)
    return mentions


def declared_names(draft: Draft) -> dict[str, list[str]]:
    """By kind, the names that a reference may take."""
    names: dict[str, list[str]] = {}
    for mention in mentions_in(draft):
        if mention.declares:
            names.setdefault(mention.kinds[0], []).append(mention.name)
    names["grip"] = [GRIP, *(f"{GRIP}.{tcp}" for tcp in names.get("tcp", []))]
    if draft.cell is not None:
        names.setdefault("obstacle", []).extend(draft.cell.description.robot.fixed_links)
    return {kind: list(dict.fromkeys(some)) for kind, some in names.items()}


def uses_of(draft: Draft, path: Path) -> list[Mention]:
    """The references to the entry at a path, from outside it.

    Args:
        draft: the scenario.
        path: that of a list's item with a `name`, or of a named entry such as a frame.
    """
    mentions = mentions_in(draft)
    if (own := _sole_declaration(path, mentions)) is None:
        return []
    return [one for one in mentions if _refers_to(one, own) and one.path[: len(path)] != path]


def tables_using(draft: Draft, path: Path) -> list[str]:
    """The table files that refer to the entry at a path.

    Args:
        draft: the scenario.
        path: as for `uses_of`.
    """
    if (own := _sole_declaration(path, mentions_in(draft))) is None:
        return []
    tables = _mentions_by_table(draft)
    return [table for table, mentions in tables.items() if any(_refers_to(one, own) for one in mentions)]


def rename(draft: Draft, path: Path, name: str, is_key: bool) -> None:
    """Writes another name, and updates every reference to the old one in the text. Raises InputError.

    A table file is not changed, so the draft gets a note of each that has the old name.

    Args:
        draft: the scenario, whose text is changed.
        path: where the name is written.
        name: the new one.
        is_key: whether the name is the path's last step, and not the value there.
    """
    mentions = mentions_in(draft)
    own = next((one for one in mentions if (one.path, one.is_key) == (path, is_key)), None)
    if own is None or not own.declares or _stands_alone(draft, own, name, mentions):
        _write(draft, path, name, is_key)
        return
    if name == own.name:
        return
    for other in mentions:
        if other.declares and other.name == name and _share_names(own.kinds[0], other.kinds[0]):
            raise InputError(f"the {other.kinds[0]} '{name}' has that name already; choose another")
    renamed = [(one, name) for one in _namesakes(own, mentions)]
    renamed += [(one, name) for one in mentions if _refers_to(one, own)]
    renamed += _derived(draft, own, name, mentions)
    for table, in_table in _mentions_by_table(draft).items():
        if any(_refers_to(one, own) for one in in_table) or _derived(draft, own, name, in_table):
            draft.notes.append(f"The table '{table}' still has '{own.name}'. Change it to '{name}' there.")
    # Values come first, and then the deepest keys, so that each path still holds when it is used.
    for mention, new in sorted(renamed, key=lambda pair: (pair[0].is_key, -len(pair[0].path))):
        _write(draft, mention.path, new, mention.is_key)


def _sole_declaration(path: Path, mentions: list[Mention]) -> Mention | None:
    """That of the entry at a path, unless another entry has the same name."""
    own = next((one for one in mentions if one.declares and one.path in (path, (*path, "name"))), None)
    return None if own is None or len(_namesakes(own, mentions)) > 1 else own


def _mentions_by_table(draft: Draft) -> dict[str, list[Mention]]:
    """Those in the rows of each of the task's table files. The cell's hold no names."""
    files = {
        path: value
        for path, control, value in controls_in(draft.text.data)
        if path[:1] == ("task",)
        and control["type"] == "file"
        and path[-1] != "mesh"
        and isinstance(value, str)
    }
    tables = draft.tables() if files else {}
    found: dict[str, list[Mention]] = {}
    for path, file in files.items():
        mentions = _mentions_in(with_value(draft.text.data, path, tables.get(file)))
        found.setdefault(file, []).extend(one for one in mentions if one.path[: len(path)] == path)
    return found


def _mention(control: Control, name: Any, path: Path, entry: Any, is_key: bool) -> Iterator[Mention]:
    kind = control["declares"]
    if kind == "signal":
        kind = "input" if isinstance(entry, dict) and entry.get("input") is not None else "output"
    if kind is not None:
        yield Mention(str(name).strip(), (kind,), path, is_key, declares=True)
    elif control["refersTo"]:
        yield Mention(str(name).strip(), tuple(control["refersTo"]), path, is_key, declares=False)


def _namesakes(own: Mention, mentions: list[Mention]) -> list[Mention]:
    return [one for one in mentions if one.declares and (one.name, one.kinds) == (own.name, own.kinds)]


def _refers_to(mention: Mention, own: Mention) -> bool:
    return not mention.declares and mention.name == own.name and own.kinds[0] in mention.kinds


def _share_names(kind: str, other: str) -> bool:
    return kind == other or any(kind in group and other in group for group in (_SOLIDS, _SIGNALS))


def _stands_alone(draft: Draft, own: Mention, name: str, mentions: list[Mention]) -> bool:
    """Whether the new name says which thing is meant here, so that the references are not to follow."""
    is_first = _namesakes(own, mentions)[0] == own
    if own.kinds != ("part",):
        return not is_first and own.kinds != ("tcp",)  # Several tools may have a TCP of one name.
    # A later pick of a part gives only its name. One with shapes of its own may become another part.
    is_known = any(one.declares and (one.name, one.kinds) == (name, own.kinds) for one in mentions)
    return is_known or (not is_first and _has_shapes(draft, own))


def _has_shapes(draft: Draft, part: Mention) -> bool:
    return bool(draft.text.get((*part.path[:-1], "shapes")))


def _derived(draft: Draft, own: Mention, name: str, mentions: list[Mention]) -> list[tuple[Mention, str]]:
    """The mentions of names that are made from this one, each with its new name."""
    old = re.escape(own.name)
    match own.kinds:
        case ("part",):  # A pattern numbers its parts.
            kind, pattern = "part", rf"(){old}((?: \d+)+)"
        case ("obstacle",):  # Its holes are numbered.
            kind, pattern = "nut", rf"(){old}(-\d+)"
        case ("tcp",):
            kind, pattern = "grip", rf"({GRIP}\.){old}()"
        case _:
            return []
    declared = [one for one in mentions if one.declares and kind in one.kinds]
    others = {one.name for one in declared if kind != "part" or _has_shapes(draft, one)}
    derived = []
    for one in mentions:
        if kind in one.kinds and one.name not in others and (found := re.fullmatch(pattern, one.name)):
            derived.append((one, f"{found[1]}{name}{found[2]}"))
    return derived


def _write(draft: Draft, path: Path, name: str, is_key: bool) -> None:
    if is_key:
        draft.text.rename(path, name)
    else:
        draft.text.set(path, name)
