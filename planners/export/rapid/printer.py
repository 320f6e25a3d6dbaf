"""The printer of RAPID: one module, with the job as a routine and a `main` that calls it."""

import re
from dataclasses import replace

from planners.export.controller import Controller
from planners.export.industrial.base_printer import IndustrialPrinter
from planners.export.industrial.text import INDENT, indented
from planners.export.instructions import Listing
from planners.export.printer import ProgramFormat
from planners.export.rapid.routines import DATA
from planners.export.rapid.statements import RapidStatements
from planners.export.rapid.syntax import message, own_name, procedure
from twin.robot.arm import Arm

LAST_LINE = "ENDMODULE\n"
MAIN = f"\n{INDENT}PROC main()\n"
JOB_HEADING = re.compile(rf"^{INDENT}PROC twin_run_\w+\(\)\n", re.MULTILINE)
WORLD_FRAME = "Poses are in wobj0, so the world frame of the controller must be the base frame of the arm."
TIMED_IN_ZONES = (
    "Warning: MoveAbsJ is given a time, and not a speed. If the controller's ramps are gentler than the"
    " verified ones, the arm is up to twice as fast as verified. In a zone, each has the time to keep the"
    " limit even then. No source confirms that a peak is never higher, so measure the speed there."
)


class RapidPrinter(IndustrialPrinter):
    formats = (ProgramFormat("rapid", "RAPID"),)
    suffix = ".mod"
    maker = "abb"
    statements = RapidStatements
    comment_mark = "!"
    controller_name = "an ABB controller"
    move_names = ("MoveAbsJ", "MoveL", "MoveC")

    def controller(self, arm: Arm) -> Controller:
        return replace(super().controller(arm), times_joint_moves=True)

    def text(self, listing: Listing) -> str:
        statements = RapidStatements(listing)
        run = own_name("run", listing.name)
        job = procedure(f"{run}()", [*statements.setup(), *statements.lines(listing.instructions)])
        main = procedure("main()", [f"{run};", "EXIT;"])
        body = list(DATA)
        for routine in (job, *statements.routines(), main):
            body += ["", *routine]
        notes = [f"The job is the routine {run}.", WORLD_FRAME]
        if listing.arm.zones:
            notes.append(TIMED_IN_ZONES)
        head = self._head(listing, notes)
        return "\n".join([f"MODULE {own_name('job', listing.name)}", *head, *indented(body), LAST_LINE])

    def payloads(self, text: str) -> list[float]:
        masses = re.findall(r"^ +twin_tool\.tload := \[([\d.]+)", text, re.MULTILINE)
        return [float(mass) for mass in masses]

    def subroutine(self, text: str) -> str:
        """The module without its `main`."""
        return text.partition(MAIN)[0] + LAST_LINE

    def _held_up(self, text: str, warning: str) -> str:
        pause = "".join(f"{INDENT * 2}{line}\n" for line in [*message(warning), "Stop;"])
        return JOB_HEADING.sub(lambda heading: heading[0] + pause, text, count=1)


PRINTER = RapidPrinter()
