import os
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest

from twin.by_reference import by_reference
from twin.numba_internals import TESTED_VERSIONS

ROOT = Path(__file__).parents[2]
OUTER = """
from typing import NamedTuple

from twin.by_reference import by_reference
from twin.compiling import kernel
from twin_probe import factor

@by_reference
class Given(NamedTuple):
    x: int

@kernel
def scaled(given):
    return factor() * given.x
"""
MAIN = """
import outer, twin.notices
heard = []
with twin.notices.on_compile(lambda: heard.append(1)):
    print(outer.scaled(outer.Given(5)), bool(heard))
"""
INNER = "from twin.compiling import inner\n\n@inner\ndef factor():\n    return {}\n"
# As with a later numba, whose private parts are no longer what our modules expect.
UNTESTED = """
import sys, numba
numba.__version__ = "0.999.0"
for name in ("cache", "options", "references"):
    sys.modules[f"twin.numba_internals.{name}"] = None
"""
# Python ignores SIGXFSZ, so that writing fails as on a full disk.
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
on_any_numba = pytest.mark.parametrize("setup", ["", UNTESTED], ids=["tested", "untested"])


class Project:
    """A kernel that multiplies by a factor from another module. No folder can be made under `file`."""

    def __init__(self, folder):
        self.folder = folder
        (folder / "outer.py").write_text(OUTER)
        (folder / "file").touch()

    def run(self, factor, setup="", chosen="cache", usual="home"):
        """Checks the result in a new process. Returns whether that compiled, and keeps its notes."""
        (self.folder / "twin_probe.py").write_text(INNER.format(factor))
        folders = {"NUMBA_CACHE_DIR": str(self.folder / chosen), "XDG_CACHE_HOME": str(self.folder / usual)}
        command = [sys.executable, "-B", "-c", setup + MAIN]
        environment = os.environ | folders
        done = subprocess.run(command, cwd=self.folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        result, compiled = done.stdout.split()
        assert int(result) == 5 * factor
        self.notes = done.stderr
        return compiled == "True"

    def stored(self, pattern):
        return list(self.folder.rglob(pattern))


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


@on_any_numba
def test_a_change_to_an_imported_kernel_is_not_hidden_by_the_cache(project, setup):
    assert project.run(2, setup)
    assert ("0.999.0 is not tested" in project.notes) == bool(setup)
    assert project.run(30, setup)
    assert not project.run(30, setup)
    assert len(project.stored("cache/**/*.nbi")) == 2


@on_any_numba
def test_an_unwritable_folder_gives_way_to_the_users_own(project, setup):
    assert project.run(2, setup, chosen="file/cache")
    assert project.run(30, setup, chosen="file/cache")
    assert len(project.stored("*.nbi")) == len(project.stored("home/workcell-twin/**/*.nbi")) == 2


@on_any_numba
def test_with_nowhere_to_write_it_compiles_each_time_and_says_so(project, setup):
    assert project.run(2, setup, chosen="file/cache", usual="file/home")
    assert not project.stored("*.nbi")
    (project.folder / "__pycache__").rmdir()
    (project.folder / "__pycache__").touch()
    assert project.run(30, setup, chosen="file/cache", usual="file/home")
    assert project.notes.count("set NUMBA_CACHE_DIR") == 1


def test_a_full_disk_only_loses_the_cache(project):
    assert project.run(2, FULL_DISK)
    assert "compiled code cannot be kept" in project.notes


@on_any_numba
def test_an_empty_or_shortened_file_is_replaced(project, setup):
    project.run(2, setup)
    for pattern, kept in (("*.nbi", 0), ("*.nbi", 40), ("*.nbc", 0), ("*.nbc", 500)):
        (path,) = project.stored(pattern)
        path.write_bytes(path.read_bytes()[:kept])
        assert project.run(2, setup)
    assert not project.run(2, setup)


def test_altered_machine_code_is_never_run(project):
    factor = 0x1234567
    project.run(factor)
    (path,) = project.stored("*.nbc")
    whole = path.read_bytes()
    altered = whole.replace(factor.to_bytes(4, "little"), (factor + 1).to_bytes(4, "little"))
    assert altered != whole
    path.write_bytes(altered)
    assert project.run(factor)


def test_a_kernel_is_not_copied_into_its_callers_because_the_first_of_them_is_inlined(project):
    setup = """
import outer
from twin.compiling import inline, numba
small = inline(lambda given: outer.scaled(given))
numba.njit(lambda given: small(given))(outer.Given(5))
(code,) = outer.scaled.inspect_llvm().values()
assert "alwaysinline" not in code
"""
    project.run(2, setup)


def test_a_second_process_runs_only_beside_a_compilation(project):
    (project.folder / "beside.py").write_text("import sys\nopen(sys.argv[1], 'a').write('ran')")
    setup = """
import os, outer
from planners.motion.second_compiler import compiling_alongside, config
config.NUMBA_NUM_THREADS = 2
os.environ["PYTHONPATH"] = os.getcwd()
with compiling_alongside("beside", ["log"]):
    outer.scaled(outer.Given(5))
"""
    for _ in range(2):
        project.run(2, setup)
        assert (project.folder / "log").read_text() == "ran"


def test_the_tested_versions_are_those_that_ci_installs():
    lowest = re.search(r'"numba>=([\d.]+)"', (ROOT / "pyproject.toml").read_text())[1]
    pinned = re.search(r"(?m)^numba==(.+)$", (ROOT / "constraints.txt").read_text())[1]
    assert list(TESTED_VERSIONS) == [f"{lowest}.0", pinned]


@by_reference
class Inner(NamedTuple):
    values: np.ndarray
    factor: float


@by_reference
class Outer(NamedTuple):
    inner: Inner
    results: np.ndarray


def test_a_tuple_by_reference_is_read_and_written_and_leaks_nothing():
    @numba.njit
    def scale(outer):
        outer.results[:] = outer.inner.values * outer.inner.factor

    outer = Outer(Inner(np.arange(3.0), 2.0), np.zeros(3))
    scale(outer)
    references = sys.getrefcount(outer.inner.values)
    for _ in range(5):
        scale(outer)
    after = sys.getrefcount(outer.inner.values)
    assert outer.results.tolist() == [0, 2, 4] and after == references
