import subprocess
import sys

# In a process of its own, in which no other test has loaded a kernel.
PROGRAM = """
import gc
from numba.core.dispatcher import Dispatcher
from planners.planning import plan
from planners.scenario import load_scenario

def loaded():
    kernels = [one for one in gc.get_objects() if type(one) in Dispatcher.__subclasses__()]
    return {(kernel.__name__, signature) for kernel in kernels for signature in kernel.signatures}

before = set()

def note(progress):
    if progress.stage == "planning":
        before.update(loaded())

plan(load_scenario("machines").with_solver(name="auto", iterations=1), note)
assert before
print(*sorted(name for name, _ in loaded() - before), end="")
"""


def test_no_kernel_is_left_to_compile_in_the_solvers_time():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout == ""
