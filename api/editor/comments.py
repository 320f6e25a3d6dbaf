"""Keeps the comments of entries that a change writes out anew, as when it moves steps into a pattern."""

import re
from collections import Counter

import yaml

from api.editor.draft import Draft
from api.editor.items import Path

_COMMENT = re.compile(r"(?<!\S)#.*")


def keep_comments(draft: Draft, before: str, path: Path) -> None:
    """Writes each comment that a change has lost on a line of its own, above an entry.

    Args:
        draft: the scenario, whose text has been changed.
        before: its text before that.
        path: the entry's.
    """
    lost = Counter(_comments_in(before)) - Counter(_comments_in(draft.text.text))
    if lost:
        draft.text.comment(path, list(lost.elements()))


def _comments_in(text: str) -> list[str]:
    if "#" not in text:
        return []
    between = []  # A name or a colour may hold a # too.
    start = 0
    for token in yaml.scan(text.replace("\t", " "), getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
        if isinstance(token, yaml.ScalarToken):
            between.append(text[start : token.start_mark.index])
            start = token.end_mark.index
    between.append(text[start:])
    return [comment.rstrip() for words in between for comment in _COMMENT.findall(words)]
