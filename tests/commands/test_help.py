import pytest
from django.core.management import get_commands

from teamsui.cli import USAGE
from tests.releases.interface import parser_of

COMMANDS = sorted(name for name, app in get_commands().items() if app == "dashboard")


@pytest.mark.parametrize("command", COMMANDS)
def test_help_is_about_teamsui_and_djangos_options_are_still_accepted(command):
    parser, typed = parser_of(command), command.replace("_", "-")
    assert f"\n  {typed} " in USAGE
    assert parser.format_help().startswith(f"usage: teamsui {typed} ")
    assert "--pythonpath" not in parser.format_help()
    required = [(a.choices or ["x"])[0] for a in parser._actions if not a.option_strings]
    assert parser.parse_args([*required, "--traceback", "-v", "2"]).verbosity == 2
