"""The help, and completion in a shell."""

import os
import shlex

import pytest
from typer.main import get_command

from api.cli.main import build_app
from api.cli.overview import GROUPS, example_of
from tests.support import run_twin

COMMANDS = get_command(build_app()).commands


def test_each_command_is_in_one_group():
    assert sorted(name for names in GROUPS.values() for name in names) == sorted(COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_example_is_a_valid_command_line(name):
    command, arguments = COMMANDS[name], shlex.split(example_of(name))[2:]
    if hasattr(command, "commands"):
        command = command.commands[arguments.pop(0)]
    assert command.make_context(name, arguments).args == []


def test_a_command_with_no_example_is_an_error():
    with pytest.raises(KeyError):
        example_of("unlisted")


def test_the_short_option_shows_the_groups_and_the_examples():
    overview = run_twin("-h").stdout
    assert all(f"{heading}:" in overview for heading in GROUPS)
    assert example_of("plan") in overview and example_of("plan") in run_twin("plan", "-h").stdout


def test_a_shell_completes_a_command():
    asking = {"_TWIN_COMPLETE": "complete_bash", "COMP_WORDS": "twin ver", "COMP_CWORD": "1"}
    assert run_twin(env=os.environ | asking).stdout.split() == ["verify"]
