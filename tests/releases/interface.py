"""Lists the interface of whichever code is imported."""

import ast
import inspect
import pkgutil
import re
import textwrap
import tomllib
from enum import Enum
from importlib import import_module
from pathlib import Path
from uuid import UUID

from django.core.management import BaseCommand, get_commands, load_command_class
from django.urls import URLResolver, get_resolver

PACKAGE = "dashboard.github"
MODULES = (
    *("dashboard.org.model", "dashboard.org.roles", "dashboard.org.ownership"),
    *("teamsui.cli", "teamsui.wsgi"),
)
# A deployment names these, but only Django looks inside them.
NAMED_MODULES = ("teamsui.settings", "teamsui.urls")
ADDRESS_PARTS = {"int": "1", "uuid": str(UUID(int=0))}


def python():
    """By module and name: a function's signature, a description of a class, or "value"."""
    inside = pkgutil.walk_packages(import_module(PACKAGE).__path__, f"{PACKAGE}.")
    names = [PACKAGE, *(module.name for module in inside), *MODULES]
    listing = {name: dict(_contents(import_module(name))) for name in names}
    return listing | {name: {} for name in NAMED_MODULES}


def usage():
    return {
        "scripts": scripts(),
        "addresses": list(_addresses(get_resolver().url_patterns, "/")),
        "commands": list(_command_lines()),
    }


def scripts():
    pyproject = Path(__file__).parents[2] / "pyproject.toml"
    return tomllib.loads(pyproject.read_text())["project"]["scripts"]


def parser_of(command):
    return load_command_class(get_commands()[command], command).create_parser("teamsui", command)


def signature(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # An exception that keeps the built-in constructor.
        return inspect.signature(lambda *args: None)
    return inspect.Signature(
        [
            p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else ...)
            for p in parameters
        ]
    )


def instance_attributes(cls):
    """What its methods assign to `self`, which the class itself does not show."""
    methods = [m for base in cls.__mro__ for m in vars(base).values() if inspect.isfunction(m)]
    return {
        node.attr
        for method in methods
        if method.__module__.startswith("dashboard.")
        for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(method))))
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and ast.unparse(node.value) == "self"
    }


def _contents(module):
    for name in _defined_in(ast.parse(inspect.getsource(module))):
        value = getattr(module, name)
        if inspect.isclass(value) and value.__module__ == module.__name__:
            yield from _class_contents(name, value)
        else:
            yield name, _described(value)


def _class_contents(name, cls):
    bases = [base.__name__ for base in cls.__mro__[1:-1] if not base.__name__.startswith("_")]
    if issubclass(cls, Enum):
        yield name, {"bases": bases, "members": {member.name: member.value for member in cls}}
    else:
        # A struct's fields, in order, are its constructor's parameters.
        yield name, {"bases": bases, "call": _signature_text(cls)}
    (definition,) = ast.parse(inspect.getsource(cls)).body
    listed = getattr(cls, "__struct_fields__", None) or getattr(cls, "__members__", ())
    own = [*_defined_in(definition), *sorted(filter(_public, instance_attributes(cls)))]
    for member in own:
        if member not in listed:
            yield f"{name}.{member}", _described(getattr(cls, member, None))


def _described(value):
    return _signature_text(value) if is_function(value) else "value"


def is_function(value):
    """`inspect.isroutine` would take a cached property for one."""
    return inspect.isroutine(value) and callable(value)


def _signature_text(function):
    return str(signature(function)).replace("=Ellipsis", "=...")


def _defined_in(block):
    """Read from the source, since a module also holds all that it imports."""
    names = []
    for node in block.body:
        match node:
            case ast.FunctionDef() | ast.ClassDef():
                names.append(node.name)
            case ast.Assign(value=ast.Call(func=ast.Name(id="TypeVar"))):
                continue
            case ast.Assign(targets=[target]) | ast.AnnAssign(target=target):
                names += [part.id for part in ast.walk(target) if isinstance(part, ast.Name)]
    return filter(_public, names)


def _public(name):
    return not name.startswith("_")


def _addresses(patterns, prefix):
    for entry in patterns:
        route = prefix + str(entry.pattern)
        if isinstance(entry, URLResolver):
            yield from _addresses(entry.url_patterns, route)
        else:
            yield re.sub(r"<(\w+):(\w+)>", lambda part: ADDRESS_PARTS.get(part[1], part[2]), route)


def _command_lines():
    """Each command with only what it requires, then with each flag and each choice."""
    common = {action.dest for action in BaseCommand().create_parser("", "")._actions}
    for command in sorted(name for name, app in get_commands().items() if app == "dashboard"):
        actions = [action for action in parser_of(command)._actions if action.dest not in common]
        required = {a.dest: _examples(a)[0] for a in actions if not a.option_strings}
        lines = [[*required.values()]]
        for action in actions:
            for example in _examples(action):
                if action.dest in required:
                    lines.append([*(required | {action.dest: example}).values()])
                lines += ([*required.values(), flag, example] for flag in action.option_strings)
        yield from dict.fromkeys(" ".join([command, *line]).strip() for line in lines)


def _examples(action):
    if action.nargs == 0:
        return [""]
    return list(action.choices or ["8000" if action.dest == "port" else action.dest.upper()])
