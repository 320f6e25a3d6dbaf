"""The printer of KRL: one SRC file with its local routines, which needs no DAT file."""

import re

from planners.export.industrial.base_printer import IndustrialPrinter
from planners.export.industrial.text import INDENT, indented
from planners.export.instructions import Listing
from planners.export.krl.routines import VARIABLES
from planners.export.krl.statements import HALT, TIMER, KrlStatements
from planners.export.krl.syntax import message, program_name
from planners.export.printer import ProgramFormat

OPENING = (
    "GLOBAL INTERRUPT DECL 3 WHEN $STOPMESS == TRUE DO IR_STOPM()",  # as KUKA's own template has it
    "INTERRUPT ON 3",
    "twin_setup()",
    "twin_axes = $AXIS_ACT",  # FORWARD needs the external axes to have values too.
)
FIRST_STATEMENT = f"\n{INDENT}{OPENING[0]}\n"
JOB_END = "\nEND\n"


class KrlPrinter(IndustrialPrinter):
    formats = (ProgramFormat("krl", "KRL"),)
    suffix = ".src"
    maker = "kuka"
    statements = KrlStatements
    comment_mark = ";"
    controller_name = "a KUKA controller"
    move_names = ("PTP", "LIN", "CIRC")

    def text(self, listing: Listing) -> str:
        statements = KrlStatements(listing)
        name = program_name(listing.name)
        job = statements.lines(listing.instructions)
        notes = [f"Save it as {name}{self.suffix}, since a file must have the name of its program."]
        if any(line.strip().startswith("$TIMER") for line in job):
            notes.append(f"It uses timer {TIMER}, which nothing else may use meanwhile.")
        notes += statements.creep_warnings(listing.instructions)
        lines = [f"DEF {name}()", *self._head(listing, notes), *indented([*VARIABLES, *OPENING, *job]), "END"]
        for routine in statements.routines():
            lines += ["", *routine]
        return "\n".join(lines) + "\n"

    def payloads(self, text: str) -> list[float]:
        return [float(mass) for mass in re.findall(r"^ +\$LOAD\.M = ([\d.]+)", text, re.MULTILINE)]

    def subroutine(self, text: str) -> str:
        job, routines = text.split(JOB_END, 1)
        return job.removesuffix(f"\n{INDENT}{HALT}") + JOB_END + routines

    def _held_up(self, text: str, warning: str) -> str:
        pause = "".join(f"\n{INDENT}{line}" for line in [*message(warning), "HALT"])
        return text.replace(FIRST_STATEMENT, pause + FIRST_STATEMENT, 1)


PRINTER = KrlPrinter()
