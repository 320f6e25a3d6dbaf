"""The commands as the help lists them: in groups, in the order of their use, each with an example."""

from typing import Any

from typer.core import TyperGroup

# For each heading: its commands, each with the arguments of an example.
GROUPS = {
    "Build a cell": {
        "new": "motion --out cell.yaml",
        "edit": "cell.yaml",
        "scenarios": "",
        "holes": "cover.step",
        "check": "cell.yaml",
        "schema": "--out scenario.schema.json",
    },
    "Plan": {
        "plan": "cell.yaml --out plan.json",
        "layout": "cell.yaml --out better.yaml",
        "pallet": "1200x800 300x200",
        "evaluate": 'machines --moves "4 4 1 1"',
    },
    "Inspect a plan": {
        "verify": "plan.json --physics",
        "render": "plan.json --out plan.html",
        "view": "plan.json",
        "safety": "plan.json --response-time 0.06 --out safety.html",
        "export": "plan.json --out draft.script",
    },
    "Review and approve": {
        "serve": "--data service",
        "token": "create line-4 --role planner --data service",
        "submit": "cell.yaml",
        "download": "PLAN_ID --out job.script",
        "prune": "--older-than 30 --dry-run --data service",
    },
    "Compare with a real arm": {
        "record": "192.168.0.10 --out run.csv",
        "compare": "plan.json run.csv",
        "mirror": "192.168.0.10 cell.yaml",
    },
    "Many runs": {
        "batch": "cell.yaml --seeds 0-9 --out results",
        "bench": "functions",
    },
}


def example_of(command: str) -> str:
    """A command line that shows how a command is used. Each command must be in `GROUPS`."""
    examples = {name: arguments for commands in GROUPS.values() for name, arguments in commands.items()}
    return f"twin {command} {examples[command]}".strip()


class GroupedCommands(TyperGroup):
    """Lists the commands under their headings, and ends the help of each with its example."""

    def get_command(self, context: Any, name: str) -> Any:
        command = super().get_command(context, name)
        if command is not None:
            command.epilog = f"\b\nExample:\n  {example_of(name)}"  # The mark keeps the lines as they are.
        return command

    def format_commands(self, context: Any, formatter: Any) -> None:
        for heading, names in GROUPS.items():
            with formatter.section(heading):
                for name in names:
                    summary = self.commands[name].get_short_help_str(limit=100)
                    formatter.write(f"  {name:<11}{summary}\n")
                    formatter.write(f"{'':<15}$ {example_of(name)}\n")
