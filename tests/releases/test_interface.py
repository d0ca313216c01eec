"""What a release offered can still be used the same way. Additions with defaults are fine."""

import ast
import inspect
import json
from importlib import import_module
from pathlib import Path

import pytest
from django.urls import is_valid_path

from tests.releases import interface
from tests.releases.installation import RELEASES


def recorded(release, name):
    return json.loads((Path(__file__).parent / release / f"{name}.json").read_text())


PYTHON = {release: recorded(release, "python") for release in RELEASES}
USAGE = {release: recorded(release, "usage") for release in RELEASES}
MODULES = [(release, module) for release in RELEASES for module in PYTHON[release]]
COMMANDS = sorted({line for usage in USAGE.values() for line in usage["commands"]})


def takes_the_old_calls(function, released):
    old = ast.parse(f"def old{released}: ...").body[0].args
    new = interface.signature(function)
    positional = [argument.arg for argument in old.posonlyargs + old.args]
    keywords = [argument.arg for argument in old.kwonlyargs]
    optional = positional[len(positional) - len(old.defaults) :]
    optional += [name for name, default in zip(keywords, old.kw_defaults, strict=True) if default]
    unnamed = positional[: len(old.posonlyargs)]
    named = positional[len(unnamed) :] + keywords
    extra, extra_named = ["extra"] * bool(old.vararg), ["extra"] * bool(old.kwarg)

    def bind(by_position, by_name):
        return new.bind(*by_position, **{name: name for name in by_name}).arguments

    try:
        bind([n for n in unnamed if n not in optional], [n for n in named if n not in optional])
        bind(positional + extra, keywords + extra_named)
        # Each argument is its own name, so one that lands in another parameter shows.
        return bind(positional, keywords) == bind(unnamed, named)
    except TypeError:
        return False


def class_breaks(cls, released):
    bases = {base.__name__ for base in cls.__mro__}
    yield from (f"is no longer a {base}" for base in released["bases"] if base not in bases)
    for name, value in released.get("members", {}).items():
        if name not in cls.__members__ or cls[name].value != value:
            yield f"has lost {name} = {value!r}"
    if "call" in released and not takes_the_old_calls(cls, released["call"]):
        yield f"cannot be built with {released['call']}"


def breaks(module, name, released):
    class_name, _, member = name.rpartition(".")
    owner = getattr(module, class_name, None) if class_name else module
    if not hasattr(owner, member):
        attributes = interface.instance_attributes(owner) if inspect.isclass(owner) else ()
        return [] if released == "value" and member in attributes else ["is gone"]
    found = getattr(owner, member)
    if isinstance(released, dict):
        return class_breaks(found, released) if inspect.isclass(found) else ["is not a class"]
    if released == "value":
        return ["has become a function"] if interface.is_function(found) else []
    if callable(found) and takes_the_old_calls(found, released):
        return []
    return [f"cannot be called with {released}"]


@pytest.mark.parametrize(("release", "module_name"), MODULES)
def test_a_released_module_can_be_used_as_before(release, module_name):
    module = import_module(module_name)
    broken = [
        f"{name} {problem}"
        for name, released in PYTHON[release][module_name].items()
        for problem in breaks(module, name, released)
    ]
    assert broken == []


@pytest.mark.parametrize("release", RELEASES)
def test_the_console_script_starts_where_it_did(release):
    assert interface.scripts().items() >= USAGE[release]["scripts"].items()


@pytest.mark.parametrize("release", RELEASES)
def test_released_addresses_still_lead_somewhere(release):
    assert [address for address in USAGE[release]["addresses"] if not is_valid_path(address)] == []


@pytest.mark.parametrize("line", COMMANDS)
def test_a_released_command_line_is_still_understood(line):
    command, *arguments = line.split()
    _, unknown = interface.parser_of(command).parse_known_args(arguments)
    assert unknown == []
