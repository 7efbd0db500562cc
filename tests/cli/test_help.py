"""Typer builds each command's help and errors on demand, and some versions fail only then."""

import pytest
import typer

from sweep.cli.main import app

COMMANDS = typer.main.get_command(app).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(name, cli):
    assert cli(name, "--help").startswith(f"Usage: sweep {name} ")


def test_the_help_lists_every_command(cli):
    assert set(COMMANDS) <= set(cli("--help").split())


def test_a_missing_argument_is_named(cli):
    assert "missing argument 'model'" in cli("run", ok=False).lower()
