"""Changes values in YAML or JSON text in place, so that comments, order and spelling stay as they are."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import yaml

from twin.errors import InputError
from twin.io.document import read_document
from twin.io.table import file_of
from twin.io.writing import list_item, written

Step = str | int
Steps = Sequence[Step]

NAME = "the scenario"
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_MARKS = re.compile(r"([&!]\S*\s+)+")


@dataclass(slots=True)
class Node:
    """A value from `start` to `end` in the text. `lead` is where its key starts, or else itself.

    `children` is None for a scalar and for an alias.
    """

    lead: int
    start: int
    end: int
    children: dict[Step, "Node"] | None = None
    flow: bool = False
    items: list["Node"] = field(default_factory=list)
    key_end: int = 0


class Text:
    """`text` has LF line ends, and `data` is what it says. Raises InputError if it cannot be read.

    `shifts` has the old and the new path of each list item that was added, removed or moved, and of each
    entry that was renamed, in order. None stands for a path that there was not, or is no more.
    """

    def __init__(self, text: str) -> None:
        self.shifts: list[tuple[Steps | None, Steps | None]] = []
        self._read(text)

    def get(self, path: Steps) -> Any:
        """None if there is no such value."""
        value = self.data
        for step in path:
            in_list = isinstance(value, list) and isinstance(step, int) and 0 <= step < len(value)
            if not (in_list or (isinstance(value, dict) and step in value)):
                return None
            value = value[step]
        return value

    def values(self) -> list[tuple[tuple[Step, ...], Any]]:
        """Every value with its path, in the order of the text."""
        return list(_values(self.data, ()))

    def places_of(self, file: str) -> list[tuple[Step, ...]]:
        """The paths of the values that name a file, or a sheet of it."""
        words = [(path, value) for path, value in self.values() if isinstance(value, str)]
        return [path for path, value in words if file_of(value) == file and path[-1:] != ("name",)]

    def replace_files(self, new_paths: Mapping[str, str]) -> None:
        """Writes another path for each of some files, wherever it is named. A sheet's name stays."""
        values = {
            place: new + self.get(place).removeprefix(old)
            for old, new in new_paths.items()
            for place in self.places_of(old)
        }
        for place, value in values.items():
            self.set(place, value)

    def span(self, path: Steps) -> tuple[int, int]:
        """The first and the last line of a value, or of the nearest one around it that is written."""
        node = self._find(path)[0]
        return self.text.count("\n", 0, node.lead) + 1, self.text.count("\n", 0, node.end) + 1

    def set(self, path: Steps, value: Any) -> None:
        """Of a list that keeps its length, only the items that differ are written again."""
        old, (node, rest) = self.get(path), self._find(path)
        if old == value:
            return
        if (
            len(rest) == 2 and node.items and not node.flow and isinstance(value, dict)
        ):  # as for a first frame
            indent = " " * (self._column(node.items[0].lead) + 2)
            self._add(
                node, len(node.items), f"{self._written(rest[0])}:\n{indent}{self._entry(rest[1], value)}"
            )
            return
        if rest and node.children is not None and isinstance(rest[0], str):
            self._add(node, len(node.items), self._entry(rest[0], with_value(None, rest[1:], value)))
            return
        if rest:  # An empty value or an alias is written out, so that what it refers to stays as it is.
            holder = path[: len(path) - len(rest)]
            value = with_value(self.get(holder), rest, value)
        elif node.children and isinstance(old, list) and isinstance(value, list) and len(old) == len(value):
            for index, item in enumerate(value):
                self.set([*path, index], item)
            return
        self._replace(node, value)

    def insert(self, path: Steps, value: Any, index: int | None = None) -> int:
        """Puts an item into a list, by default at its end, and returns its index."""
        old, (node, rest) = self.get(path) or [], self._find(path)
        if not isinstance(old, list):
            raise InputError(f"{'.'.join(map(str, path))}: this is no list in the text, so edit it there")
        index = len(old) if index is None else min(index, len(old))
        holder, lost = self._find(path[:-1])
        if not rest and node.items:
            margin = 0 if node.flow else self._column(self._dash(node.items[0]))
            self._add(node, index, self._written(value) if node.flow else list_item(value, margin))
        elif not old and not lost and holder.items and not holder.flow:  # One item a line is easier to read.
            margin = self._column(holder.items[0].lead) + 2
            lines = f"\n{' ' * margin}{list_item(value, margin)}"
            if rest:
                self._add(holder, len(holder.items), f"{path[-1]}:{lines}")
            else:
                end = self._line_end(node.end)
                self._splice(len(self.text[: node.start].rstrip(" ")), end, self.text[node.end : end] + lines)
        else:
            self.set(path, [*old[:index], value, *old[index:]])
        self.shifts.append((None, (*path, index)))
        return index

    def move(self, path: Steps, before: Steps) -> tuple[Step, ...]:
        """Moves a list's item to the place that the item `before` has now, and returns its new path."""
        holder, index, target = tuple(path[:-1]), int(path[-1]), [*before]
        depth = len(holder)
        if tuple(target[:depth]) == holder and int(target[depth]) > index:  # The gap closes.
            target[depth] = int(target[depth]) - 1
        if tuple(target[:-1]) == holder:  # Swapping keeps the comments.
            last = int(target[-1])
            for lower in range(index, last) if last > index else reversed(range(last, index)):
                self.swap(holder, lower)
        else:
            value, count = self.get(path), len(self.shifts)
            self.remove(path)
            self.insert(target[:-1], value, int(target[-1]))
            self.shifts[count:] = [(path, target)]
        return tuple(target)

    def rename(self, path: Steps, key: str) -> None:
        """Gives a mapping's entry another key."""
        (node, rest), old = self._find(path), self.get(path[:-1])
        if not isinstance(old, dict) or path[-1] not in old or key == path[-1]:
            return
        if key in old:
            raise InputError(f"'{key}' is there already; choose another name")
        if rest:  # It comes from an alias, which is written out.
            self.set(path[:-1], {key if other == path[-1] else other: item for other, item in old.items()})
        else:
            self._splice(node.lead, node.key_end, self._written(key))
        self.shifts.append((path, (*path[:-1], key)))

    def remove(self, path: Steps) -> None:
        if isinstance(path[-1], int) and self.get(path) is not None:
            self.shifts.append((path, None))
        (node, rest), (holder, _) = self._find(path), self._find(path[:-1])
        if self.get(path) is None and rest:
            return
        if rest or len(holder.items) == 1:
            old = self.get(path[:-1])
            if rest and holder.children is not None:  # It comes from a merge, and an empty value hides it.
                self._add(holder, len(holder.items), self._entry(path[-1], None))
            elif isinstance(old, list):
                self.set(path[:-1], [item for index, item in enumerate(old) if index != path[-1]])
            else:
                self.set(path[:-1], {key: item for key, item in old.items() if key != path[-1]})
            return
        at = next(index for index, item in enumerate(holder.items) if item is node)
        lead = self._dash(node) if isinstance(path[-1], int) and not holder.flow else node.lead
        if holder.flow and at:
            self._splice(holder.items[at - 1].end, node.end, "")
        elif holder.flow or self.text[lead - self._column(lead) : lead].strip():  # after a bracket or a dash
            self._splice(lead, holder.items[at + 1].lead, "")
        else:
            self._splice(lead - self._column(lead), self._line_end(node.end) + 1, "")

    def swap(self, path: Steps, index: int) -> None:
        """Changes the places of a list's item and the next. A comment at an item's end goes with it."""
        (holder, rest), old = self._find(path), self.get(path)
        self.shifts.append(((*path, index), (*path, index + 1)))
        if rest or not holder.items:
            self.set(path, [*old[:index], old[index + 1], old[index], *old[index + 2 :]])
            return
        (a, b), (c, d) = (
            (item.lead, item.end) if holder.flow else (self._dash(item), self._line_end(item.end))
            for item in holder.items[index : index + 2]
        )
        self._splice(a, d, self.text[c:d] + self.text[b:c] + self.text[a:b])

    def comment(self, path: Steps, comments: Sequence[str]) -> None:
        """Writes some comments, each with its #, above the line on which a value begins."""
        lead = self._find(path)[0].lead
        start = lead - self._column(lead)
        before_value = self.text[start:lead]
        after_indent = before_value.lstrip(" ")
        indent = before_value.removesuffix(after_indent)
        self._splice(start, start, "".join(f"{indent}{comment}\n" for comment in comments))

    def _add(self, holder: Node, index: int, words: str) -> None:
        items = holder.items
        if not items:
            self._splice(holder.end - 1, holder.end - 1, words)
        elif holder.flow:
            lead = items[min(index, len(items) - 1)].lead
            indent = self.text[lead - self._column(lead) : lead]
            comma = ", " if indent.strip() else f",\n{indent}"
            at = items[index - 1].end if index else lead
            self._splice(at, at, comma + words if index else words + comma)
        else:
            lead = self._dash(items[0]) if words.startswith("- ") else items[0].lead
            indent = "\n" + " " * self._column(lead)
            at = self._line_end(items[index - 1].end) if index else lead
            self._splice(at, at, indent + words if index else words + indent)

    def _replace(self, node: Node, value: Any) -> None:
        start, words = node.start, self._written(value)
        if node.items and not node.flow and node.lead != node.start:  # A block follows its key's line.
            start, words = self.text.index(":", node.lead) + 1, f" {words}"
        self._splice(start, node.end, " " * (node.start == node.end) + words)

    def _entry(self, key: Step, value: Any) -> str:
        return f"{self._written(key)}: {self._written(value)}"

    def _written(self, value: Any) -> str:
        return written(value, quoted=bool(re.match(r'\s*\{\s*"', self.text)))

    def _find(self, path: Steps) -> tuple[Node, Steps]:
        """The last node on a path that is written there, and the steps that remain."""
        node = self._root
        for depth, step in enumerate(path):
            if node.children is None or step not in node.children:
                return node, path[depth:]
            node = node.children[step]
        return node, ()

    def _dash(self, item: Node) -> int:
        return [*re.finditer(r"(?m)^[ -]*-(?=\s)", self.text[: item.lead + 1])][-1].end() - 1

    def _column(self, index: int) -> int:
        return index - self.text.rfind("\n", 0, index) - 1

    def _line_end(self, index: int) -> int:
        return end if (end := self.text.find("\n", index)) >= 0 else len(self.text)

    def _splice(self, start: int, end: int, words: str) -> None:
        self._read(self.text[:start] + words + self.text[end:])

    def _read(self, text: str) -> None:
        self.text, self.data = text, read_document(text.encode(errors="replace"), NAME)
        # JSON's two escapes for one emoji are no YAML. Others of the same length keep every position.
        events = yaml.parse(re.sub(r"\\u[dD][89a-fA-F]", r"\\u00", text).replace("\t", " "), _LOADER)
        try:
            first = next((event for event in events if isinstance(event, yaml.NodeEvent)), None)
            self._root = Node(0, 0, 0) if first is None else self._node(first, events)
        except yaml.YAMLError as error:
            raise InputError(f"{NAME}: it holds a character that cannot be edited: {error}") from None

    def _node(self, event: Any, events: Iterator[Any]) -> Node:
        start, end = event.start_mark.index, event.end_mark.index
        if isinstance(event, yaml.ScalarEvent):
            words = self.text[start:end]
            marks = _MARKS.match(words)  # An anchor or a tag stays.
            return Node(start, start + (marks.end() if marks else 0), start + len(words.rstrip()))
        if isinstance(event, yaml.AliasEvent):
            return Node(start, start, end)
        children: dict[Step, Node] = {}
        while not isinstance(inner := next(events), yaml.CollectionEndEvent):
            if isinstance(event, yaml.MappingStartEvent):
                children[inner.value] = self._node(next(events), events)
                children[inner.value].lead = inner.start_mark.index
                children[inner.value].key_end = inner.end_mark.index
            else:
                children[len(children)] = self._node(inner, events)
        items, flow = list(children.values()), bool(event.flow_style)
        last = inner.end_mark.index if flow else items[-1].end  # type: ignore[union-attr]
        return Node(start, end - 1 if flow else start, last, children, flow, items)


def _values(value: Any, path: tuple[Step, ...]) -> Iterator[tuple[tuple[Step, ...], Any]]:
    yield path, value
    if isinstance(value, dict | list):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _values(item, (*path, step))


def with_value(data: Any, path: Steps, value: Any) -> Any:
    """A copy of data with another value at a path."""
    if not path:
        return value
    step, rest = path[0], path[1:]
    if isinstance(data, list) and isinstance(step, int):
        return [with_value(item, rest, value) if index == step else item for index, item in enumerate(data)]
    entries = data if isinstance(data, dict) else {}
    return {**entries, step: with_value(entries.get(step), rest, value)}
