"""The files that a draft names: those that the page has uploaded, and for `twin edit` those on the disk."""

import re
from base64 import b64decode, b64encode
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from hashlib import sha256
from pathlib import Path, PurePosixPath

from api.jobs.enclosures import Enclosures
from api.jobs.tasks import Files
from twin.description.mesh_file import attach_mesh
from twin.errors import InputError
from twin.io.files import read_beside
from twin.io.source import Source
from twin.io.table import file_of
from twin.io.text import Text


@dataclass(frozen=True)
class Origin:
    """`local` is the file that `twin edit` was given. Without it, no path is ever read."""

    uploads: Files
    local: Path | None = None

    @property
    def folder(self) -> Path | None:
        """Only a local scenario is trusted to run xacro files."""
        return None if self.local is None else self.local.parent

    def fetcher(self, held: Mapping[str, str]) -> Callable[[str], bytes]:
        """`held` gives the upload for each path in the text. What it returns raises ValueError."""
        singly = Enclosures(
            (name, digest.encode()) for name, digest in held.items() if not re.search(r"[/\\]", name)
        )

        def fetch(name: str) -> bytes:
            if name in held:
                return _upload(self.uploads, held[name])
            if self.local is not None:
                return read_beside(self.local, name)
            if (digest := singly.find(name, "")) is not None:  # A browser drops files without their folders.
                return _upload(self.uploads, digest.decode())
            if (content := self.uploads.find(name)) is None:
                raise ValueError(
                    f"'{name}' has not been uploaded, and the server reads no paths; drop it on this page"
                )
            return content

        return fetch

    def is_beside(self, name: str, content: bytes) -> bool:
        """Whether the local scenario's folder has this very file."""
        with suppress(ValueError):
            return self.local is not None and read_beside(self.local, name) == content
        return False


def take_out_files(text: Text) -> tuple[dict[str, str], dict[str, bytes]]:
    """Replaces each file that is in the text as base64 by its name.

    Returns the SHA-256 for each name, and the content for each SHA-256.
    """
    held: dict[str, str] = {}
    contents = {}
    for path, value in text.values():
        if isinstance(value, dict) and value.keys() == {"name", "content"}:
            with suppress(ValueError):  # It stays, and the reader marks it.
                content = b64decode("".join(str(value["content"]).split()), validate=True)
                digest, name = sha256(content).hexdigest(), str(value["name"])
                if held.setdefault(name, digest) != digest:
                    name = f"{digest[:8]}/{PurePosixPath(name).name}"
                held[name], contents[digest] = digest, content
                text.set(path, name)
        elif isinstance(value, dict) and value.keys() == {"name", "sha256"}:  # a later use of a file
            for name in [name for name, digest in held.items() if digest == value["sha256"]][:1]:
                text.set(path, name)
    return held, contents


def put_in_files(text: Text, held: Mapping[str, str], origin: Origin) -> None:
    """Writes each mesh that only the page holds into the text. Raises InputError at any other such file."""
    for name, digest in held.items():
        places = text.places_of(name)
        if not places or origin.is_beside(name, _upload(origin.uploads, digest)):
            continue
        if any(place[-1] != "mesh" for place in places):
            raise InputError(
                f"'{name}' cannot be kept in the scenario; copy it beside the scenario, and save again"
            )
        try:
            content = attach_mesh(name, Source(fetch=origin.fetcher(held))).content
        except ValueError as error:
            raise InputError(f"mesh: {error}") from None
        text.set(places[0], {"name": name, "content": b64encode(content).decode()})
        for place in places[1:]:
            text.set(place, {"name": name, "sha256": sha256(content).hexdigest()})


def named_files(text: Text) -> list[str]:
    """The values that look like a file's path."""
    words = (value for path, value in text.values() if isinstance(value, str) and path[-1:] != ("name",))
    return [
        word for word in dict.fromkeys(map(file_of, words)) if re.fullmatch(r"[^\n]+\.[A-Za-z0-9]{1,8}", word)
    ]


@lru_cache(maxsize=8)
def _upload(uploads: Files, digest: str) -> bytes:
    if (content := uploads.find(digest)) is None:
        raise ValueError("the server no longer has this file; drop it on this page again")
    return content
