"""`twin layout`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from api.cli.options import JsonOption, ScenarioArgument
from api.cli.overwriting import listing_inputs, refuse_overwriting
from twin.errors import InputError, PlanningError, listed

if TYPE_CHECKING:
    from planners.placement.result import LayoutResult


def layout(
    source: ScenarioArgument,
    out: Annotated[Path | None, typer.Option(help="Write the best layout's scenario to this file.")] = None,
    report: Annotated[Path | None, typer.Option(help="Write the report to this HTML file.")] = None,
    front: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write each layout of the front to this folder.")
    ] = None,
    plan: Annotated[Path | None, typer.Option(help="Write the best layout's plan to this JSON file.")] = None,
    time_limit: Annotated[
        float | None, typer.Option(help="The seconds to search for. [default: 60, without --iterations]")
    ] = None,
    iterations: Annotated[
        int | None, typer.Option(min=1, help="The rounds of the search. They give the same layout again.")
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Seeds the search's random numbers.")] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, max=512, help="Processes on this machine. [default: its cores]")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, such as tcp://HOST:8786.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Move a cell's frames, as its `layout` allows, to where the job is fastest.

    Exit with 1 if no layout has a verified plan.
    """
    from api.cli.console import show_input_warnings, showing_progress, stopping_on_interrupt
    from planners.placement.drawing import Drawing
    from planners.placement.search import find_layout

    if scheduler is not None and workers is not None:
        raise InputError(
            "--workers: a scheduler has its own workers; give only --workers or only --scheduler"
        )
    with listing_inputs() as inputs:
        drawing = Drawing.load(source)
    if out is not None and out.suffix.lower() == ".json" and drawing.ending != ".json":
        raise InputError(f"--out: the text stays YAML; name the file {out.with_suffix('.yaml')}")
    _prepare_outputs({"--out": out, "--report": report, "--plan": plan}, front, inputs)

    with showing_progress() as show, stopping_on_interrupt() as stop:
        try:
            result = find_layout(
                drawing,
                time_limit=time_limit,
                iterations=iterations,
                seed=seed,
                workers=workers,
                scheduler=scheduler,
                maps=report is not None,
                progress=None if as_json else show,
                stop=stop,
            )
        except PlanningError:
            show_input_warnings(drawing.scenario.input_warnings)  # One of them may be the cause.
            raise

    if out is not None:
        _write(out, drawing.relocated(result.best.text, out.parent))
    if plan is not None:
        result.best.plan.save(plan)
    if front is not None:
        _write_front(result, front, inputs)
    if report is not None:
        from planners.placement.report import layout_report

        _write(report, layout_report(result))
    if as_json:
        print(json.dumps(result.to_dict()))
    else:
        _show(result, [path for path in (out, plan, front, report) if path is not None])


def _prepare_outputs(files: dict[str, Path | None], front: Path | None, inputs: list[Path]) -> None:
    """Before the search, so that no result is lost to a wrong path."""
    named = {option: path for option, path in files.items() if path is not None}
    refuse_overwriting(named.values(), inputs)
    taken: dict[Path, str] = {}
    for option, path in named.items():
        if path.is_dir():
            raise InputError(f"{option}: {path} is a folder; name a file")
        if (other := taken.setdefault(path.resolve(), option)) != option:
            raise InputError(f"{option}: {other} writes {path} too; give each its own file")
        path.parent.mkdir(parents=True, exist_ok=True)
    if front is not None:
        front.mkdir(parents=True, exist_ok=True)


def _write_front(result: LayoutResult, folder: Path, inputs: list[Path]) -> None:
    from api.cli.console import show_checks
    from twin.verification.check import warning

    paths = [folder / f"layout-{index}{result.drawing.ending}" for index in range(len(result.front))]
    refuse_overwriting(paths, inputs)
    for path, one in zip(paths, result.front, strict=True):
        _write(path, result.drawing.relocated(one.text, folder))
    if older := sorted({*folder.glob(f"layout-[0-9]*{result.drawing.ending}")}.difference(paths)):
        names = listed(path.name for path in older)
        show_checks([warning("layout", f"{folder} also has {names}, which this search did not write")])


def _write(path: Path, text: str) -> None:
    from planners.writing import replacing

    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


def _show(result: LayoutResult, written: list[Path]) -> None:
    from api.cli.console import console, show_checks
    from twin.verification.check import warning

    console.print(f"{result.drawing.scenario.name}: {result.headline()}", style="bold")
    for line in result.summary():
        console.print(f"  {line}")
    show_checks(result.best.plan.checks)
    show_checks(warning("layout", words) for words in result.warnings)
    if written:
        console.print(f"Written to {', '.join(map(str, written))}.")
    else:
        console.print("Not saved: add --out NEW.yaml to keep it.")


def register(app: typer.Typer) -> None:
    app.command()(layout)
