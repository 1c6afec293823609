"""`--help` is one screen, and `--help-all` names every flag in full."""

import re
import shlex

import pytest
from typer.main import get_command

from hazvrp_geo.cli.app import app

COMMANDS = get_command(app).commands
FIRST_FLAGS = {
    "demo": "--order --language --out",
    "plan": "--stops --capacity --material --roads --population --language --out",
    "evaluate": "--stops --capacity --routes",
    "designate": "--place --boundary --shipments --form --language",
    "solve": "--normal --failed --demands --capacity",
}


@pytest.fixture(autouse=True)
def eighty_columns(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


def listed_flags(printed):
    names = re.findall(r"^  (--[\w-]+)(?:, (--[\w-]+))?", printed, re.MULTILINE)
    return {flag for pair in names for flag in pair if flag}


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_is_one_screen_with_an_example(hazvrp, command):
    status, printed = hazvrp(*command.split(), "--help")
    lines = printed.splitlines()
    assert status == 0
    assert len(lines) <= 40
    assert max(map(len, lines)) <= 80
    assert f"\n  hazvrp {command}" in printed
    assert set(FIRST_FLAGS.get(command, "").split()) <= listed_flags(printed)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_all_names_every_flag_in_full(hazvrp, command):
    """It needs none of the arguments that a run does."""
    status, printed = hazvrp(command, "--help-all")
    names = [name for x in COMMANDS[command].params for name in x.opts + x.secondary_opts]
    assert status == 0
    assert listed_flags(printed) == {"--help", *(name for name in names if name.startswith("--"))}
    assert not re.search("<bool>|…", printed)
    assert [line for line in printed.splitlines() if len(line) > 80 and "://" not in line] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_examples_are_whole_commands(command):
    examples = [shlex.split(line) for line in COMMANDS[command].epilog.splitlines()]
    assert examples
    for program, name, *arguments in examples:
        assert (program, name) == ("hazvrp", command)
        assert COMMANDS[command].make_context(name, arguments).args == []


def test_no_command_shows_the_commands(hazvrp):
    assert all(f"\n  {command} " in hazvrp()[1] for command in COMMANDS)
