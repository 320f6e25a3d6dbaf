"""The text that the page starts with, and the ways in which it leaves the page. These run in a worker."""

import json
import posixpath
import re
from base64 import b64decode
from collections import Counter
from contextlib import suppress
from hashlib import sha256
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from api.editor.draft import Draft, DraftRequest
from api.editor.files import Origin, named_files, put_in_files, take_out_files
from api.editor.starter import EMPTY_CELL
from api.jobs.enclosures import Enclosures
from api.jobs.tasks import read_submission
from api.store.refusals import Conflict
from planners.kinds import kind_named
from planners.record import parse_plan
from planners.scenario import build_scenario
from planners.writing import replacing
from twin.errors import InputError
from twin.io import archive, limits
from twin.io.files import decode, locate, read_file
from twin.io.input_warnings import collecting_input_warnings
from twin.io.text import NAME, Text
from twin.io.writing import laid_out

# What the page starts with, and the content by SHA-256 of the files that the server must hold for it.
Opened = tuple[dict[str, Any], dict[str, bytes]]


def open_text(content: bytes, name: str) -> Opened:
    """A text with a mistake opens as it is. JSON on one line, as programs write it, is laid out as YAML."""
    try:
        with collecting_input_warnings() as warnings:
            words = decode(content, name)
    except ValueError as error:
        raise InputError(locate(name, error)) from None
    try:
        text = Text(words)
    except InputError:
        return {"text": words, "files": {}, "scenario": True, "warnings": warnings}, {}
    is_scenario = isinstance(text.data, dict) and "task" in text.data
    if is_scenario and "\n" not in words.strip() and name == NAME:
        text = Text(laid_out(text.data))
    held, contents = take_out_files(text)
    return {"text": text.text, "files": held, "scenario": is_scenario, "warnings": warnings}, contents


def open_archive(content: bytes, name: str) -> Opened:
    """A ZIP archive of one scenario and the files that it names, as `download` makes."""
    try:
        zipped = archive.open_archive(content)
        members = [one for one in zipped.infolist() if not one.is_dir() and "__MACOSX/" not in one.filename]
        enclosures = Enclosures((one.filename, _unpacked(zipped, one)) for one in members)
    except archive.ArchiveError as error:
        raise InputError(f"'{name}' {error}") from None
    except archive.ZIP_DAMAGE:
        raise InputError(f"'{name}' is no ZIP archive, or is damaged; download or pack it again") from None
    try:
        scenario = enclosures.scenario()
    except InputError:
        raise InputError(f"'{name}' must hold exactly one scenario, as a .yaml or .json file") from None
    opened, contents = open_text(enclosures.contents.pop(scenario), scenario)
    bare_names = Counter(map(posixpath.basename, enclosures.contents))
    for path, file in enclosures.contents.items():
        digest = sha256(file).hexdigest()
        contents[digest] = file
        opened["files"][posixpath.relpath(f"/{path}", f"/{posixpath.dirname(scenario)}")] = digest
        if bare_names[bare := posixpath.basename(path)] == 1:  # A URDF may look for it in another folder.
            opened["files"].setdefault(bare, digest)
    return opened | {"scenario": True}, contents


def open_local(path: Path) -> Opened:
    content = _on_disk(path)
    opened, contents = open_text(content or EMPTY_CELL.encode(), str(path))
    return opened | {"local": path.name, "version": sha256(content).hexdigest()}, contents


def open_stored(scenario: bytes, source: bytes | None) -> Opened:
    """A plan's scenario as it was typed; or, where that was not kept, written out in SI units."""
    if source is None:
        data = _tidy(build_scenario(json.loads(scenario)).to_dict())
        return open_text(f"# Lengths are in metres, and angles in radians.\n{laid_out(data)}".encode(), NAME)
    typed = json.loads(source)
    opened, contents = open_text(typed["text"].encode(), NAME)
    opened["warnings"] = typed.get("warnings", [])
    for file in typed["files"]:
        content = b64decode(file["content"])
        opened["files"][file["name"]] = digest = sha256(content).hexdigest()
        contents[digest] = content
    if typed["solver"]:  # The form's settings took the place of the text's.
        text, solver = Text(opened["text"]), json.loads(scenario)["solver"]
        for key in typed["solver"]:
            text.set(("solver", key), solver[key])
        opened["text"] = text.text
    return opened, contents


def layout_scenario(stored: bytes, index: int) -> bytes:
    plan = parse_plan(stored)
    if (export := kind_named(plan.kind).exports().get("scenario")) is None:
        raise InputError(f"layout: a {plan.kind} plan has no layouts", ["layout"])
    return export(plan, index).encode()


def paths_in(body: bytes) -> list[str]:
    with suppress(InputError):
        return named_files(Text(DraftRequest.read(body).text))
    return []


def save(body: bytes, origin: Origin, version: str) -> str:
    """Writes the local file, unless another program has changed it. Returns its new version."""
    asked, path = DraftRequest.read(body), origin.local
    assert path is not None
    if sha256(old := _on_disk(path)).hexdigest() != version:
        raise Conflict(f"{path.name} was changed by another program, so it was not saved")
    words = asked.text
    if asked.files:
        put_in_files(text := Text(words), asked.files, origin)
        words = text.text
    content = words.replace("\n", "\r\n" if b"\r\n" in old else "\n").encode(errors="replace")
    try:
        with replacing(path) as draft:
            draft.write_bytes(content)
            if path.exists():
                draft.chmod(path.stat().st_mode)
    except OSError as error:
        raise InputError(f"{path.name} cannot be written: {error.strerror}") from None
    return sha256(content).hexdigest()


def download(body: bytes, origin: Origin) -> tuple[bytes, str]:
    """The text, or an archive of it and its files; and the media type."""
    asked, contents = DraftRequest.read(body), dict[str, bytes]()
    fetch = origin.fetcher(asked.files)
    try:
        Draft(asked.text, lambda path: contents.setdefault(path, fetch(path))).scenario  # noqa: B018
    except InputError:  # A text with a mistake is worth keeping too, with any file that it may need.
        for path in asked.files:
            with suppress(ValueError):
                contents.setdefault(path, fetch(path))
    if not contents:
        return asked.text.encode(errors="replace"), "application/yaml"
    words, packed = asked.text, BytesIO()
    with ZipFile(packed, "w", ZIP_DEFLATED) as files:
        for path, content in contents.items():
            inside = posixpath.normpath(path.replace("\\", "/"))
            if re.search(r"^/|:|(^|/)\.\.(/|$)", inside):  # An archive holds nothing outside its own folder.
                inside = f"{sha256(content).hexdigest()[:8]}/{PurePosixPath(inside).name}"
                words = _with_other_path(words, path, inside)
            if inside not in files.namelist():
                files.writestr(inside, content)
        files.writestr("scenario.yaml", words.encode(errors="replace"))
    return packed.getvalue(), "application/zip"


def read_draft(body: bytes, origin: Origin) -> dict[str, Any]:
    asked = DraftRequest.read(body)
    submission = read_submission(asked.text.encode(errors="replace"), NAME, origin.fetcher(asked.files), {})
    if asked.warnings:
        scenario = json.loads(submission["scenario"])
        together = [*scenario.get("input_warnings", ()), *asked.warnings]
        scenario["input_warnings"] = list(dict.fromkeys(together))
        submission["scenario"] = json.dumps(scenario, separators=(",", ":")).encode()
    return submission


def _unpacked(zipped: ZipFile, member: ZipInfo) -> bytes:
    """No more than the size that the archive declares."""
    with zipped.open(member) as file:
        return file.read(member.file_size + 1)


def _with_other_path(words: str, old: str, new: str) -> str:
    """A text that cannot be read stays as it is."""
    with suppress(InputError):
        text = Text(words)
        text.replace_files({old: new})
        return text.text
    return words


def _on_disk(path: Path) -> bytes:
    try:
        return read_file(path, limits.DOCUMENT_BYTES) if path.exists() else b""
    except ValueError as error:
        raise InputError(locate(str(path), error)) from None


def _tidy(value: Any) -> Any:
    """Without empty entries, and without the digits that converting a unit has left."""
    if isinstance(value, dict):
        entries = {key: _tidy(item) for key, item in value.items()}
        if "joints" in entries:
            entries.pop("xyz", None)
        return {key: item for key, item in entries.items() if item not in ([], {})}
    if isinstance(value, list):
        return list(map(_tidy, value))
    return float(f"{value:.12g}") if isinstance(value, float) else value
