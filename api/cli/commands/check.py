"""`twin check`."""

import json

import typer

from api.cli.options import JsonOption, ScenarioArgument


def check(source: ScenarioArgument, as_json: JsonOption = False) -> None:
    """Say whether the arm can reach each stop. It plans nothing, and exits with 1 if a stop is blocked."""
    from api.cli.console import console, show_checks, show_input_warnings
    from planners.preview import preview, preview_warnings
    from planners.scenario import load_scenario
    from twin.verification.check import Check

    scenario = load_scenario(source)
    warnings = scenario.input_warnings or ()
    if not as_json:
        show_input_warnings(warnings)
    with console.status("checking, and compiling if this is the first run"):
        stops = preview(scenario)
        cautions = preview_warnings(scenario)
    served = sum(stop.ok for stop in stops)
    if as_json:
        details = [*warnings, *(check.detail for check in cautions)]
        print(json.dumps({"stops": [stop.to_dict() for stop in stops], "warnings": details}))
    elif stops:
        show_checks(cautions)
        show_checks(Check(name=stop.name, passed=stop.ok, detail=stop.detail) for stop in stops)
        console.print(
            f"{scenario.name}: {served} of {len(stops)} stops can be reached. "
            "The ways between them are not checked: `twin plan` does that."
        )
    else:
        console.print(f"{scenario.name} is well formed. It has no stops to check before it is planned.")
    raise typer.Exit(0 if served == len(stops) else 1)


def register(app: typer.Typer) -> None:
    app.command()(check)
