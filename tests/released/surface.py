"""The public surface of the infoflow that is imported, as lines of `SUBJECT: CLAIM`.

An addition only adds lines, so one version keeps the promises of another if it has all its lines.
This must also run on the released commit, and so knows only public names.
"""

import inspect
import re
from abc import ABC
from enum import Enum, EnumType
from pathlib import Path
from typing import get_args, get_type_hints

import typer

import infoflow
import infoflow.sklearn
from infoflow.cli.main import app

# Callers get the other classes from these, and never call them.
CONSTRUCTED = {"Client", "Engine", "InfoClustering", "InputError", "Update"}
PROTOCOLS = {
    f"__{name}__"
    for name in "bool call contains enter eq exit getitem hash iter len lt".split()  # noqa: SIM905
}


def python():
    estimator = infoflow.sklearn.InfoClustering
    public = {name: getattr(infoflow, name) for name in infoflow.__all__}
    for name, thing in (public | {"sklearn.InfoClustering": estimator}).items():
        yield f"{name}: exists"
        if not inspect.isclass(thing) or thing.__name__ in CONSTRUCTED:
            yield from _signature(name, thing)
        if inspect.isclass(thing):
            yield from _members(name, thing)
    for name, instance in _instances().items():
        for attribute in getattr(instance, "__dict__", ()):
            if not attribute.startswith("_"):
                yield f"{name}.{attribute}: is an attribute"


def _instances():
    engine = infoflow.Engine()
    changes = engine.apply([(0, 1), (1, 2), (0, 2)])
    points = [[x, x % 3] for x in range(30)]
    return {
        "Changes": changes,
        "Cluster": engine.root,
        "Engine": engine,
        "Group": engine.groups()[0],
        "Groups": engine.groups(),
        "Hierarchy": engine.hierarchy(),
        "InputError": infoflow.InputError("cause"),
        "sklearn.InfoClustering": infoflow.sklearn.InfoClustering().fit(points),
    }


def _members(name, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("infoflow")]
    for base in {base for own in ours for base in own.__bases__} - {*ours, object, ABC}:
        yield f"{name}: is a {base.__name__}"
    for member in {member for base in ours for member in vars(base)}:
        value = getattr(kind, member, None)
        if member in PROTOCOLS and value is not None:
            yield f"{name}.{member}: exists"
        elif not member.startswith("_"):
            yield f"{name}.{member}: is {'a method' if callable(value) else 'an attribute'}"
            if callable(value):
                yield from _signature(f"{name}.{member}", value)


def _signature(subject, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, p in enumerate(parameters):
        if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            yield f"{subject}: takes {p.kind.description} arguments"
            continue
        if p.kind != p.KEYWORD_ONLY:
            yield f"{subject}: takes {p.name} at {place}"
        if p.kind != p.POSITIONAL_ONLY:
            yield f"{subject}: takes {p.name} by name"
        if p.default is p.empty:
            yield f"{subject}: requires {p.name}"
        else:
            yield f"{subject}: {p.name} defaults to {p.default!r}"


def commands():
    root = typer.main.get_command(app)
    for subject, command in [("infoflow", root), *root.commands.items()]:
        yield f"{subject}: exists"
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        hints = get_type_hints(command.callback)
        for p in command.params:
            names = [f"argument {arguments.index(p)}"] if p in arguments else p.opts
            for name in *names, *p.secondary_opts:
                yield from (f"{subject}: {claim}" for claim in _option(name, p, hints[p.name]))
    # Some variables belong to no option.
    for path in Path(infoflow.__file__).parent.rglob("*.py"):
        for name in re.findall(r'"(INFOFLOW_[A-Z_]+)"', path.read_text("utf-8")):
            yield f"environment: has {name}"


def _option(name, p, hint):
    yield f"takes {name}{' alone' if getattr(p, 'is_flag', False) else ''}"
    if p.required:
        yield f"requires {name}"
    elif p.default is not None:
        yield f"{name} defaults to {_plain(p.default)}"
    for variable in [p.envvar] if isinstance(p.envvar, str) else p.envvar or ():
        yield f"{name} comes from {variable}"
    for kind in hint, *get_args(hint):  # typer's own record of the choices differs by version
        if isinstance(kind, EnumType):
            yield from (f"{name} may be {choice.value}" for choice in kind)


def _plain(value):
    if isinstance(value, list) and len(value) == 1:  # of an option that may be repeated
        return value[0]
    return value.value if isinstance(value, Enum) else value


def routes(api):
    """`api` is an HTTP client of a running server."""
    for path in "/", "/openapi.json":  # the description leaves these out
        yield f"GET {path}: answers {api.get(path).status_code}"
    description = api.get("/openapi.json").json()
    for path, operations in description["paths"].items():
        for method, operation in operations.items():
            for claim in _operation(operation, description["components"]["schemas"]):
                yield f"{method.upper()} {path}: {claim}"


def _operation(operation, schemas):
    for p in operation.get("parameters", ()):
        yield f"takes {p['name']} in the {p['in']}"
        if p.get("required"):
            yield f"requires {p['name']}"
        elif p["schema"].get("default") is not None:
            yield f"{p['name']} defaults to {p['schema']['default']!r}"
    bodies = {f"answers {status} with": body for status, body in operation["responses"].items()}
    for verb, body in (bodies | {"reads": operation.get("requestBody", {})}).items():
        for media_type, content in body.get("content", {}).items():
            yield f"{verb} {media_type}"
            if verb in ("reads", "answers 200 with"):
                yield from (f"{verb} {field}" for field in _fields(content["schema"], schemas))


def _fields(schema, schemas, path=""):
    if "$ref" in schema:
        schema = schemas[schema["$ref"].rpartition("/")[2]]
    for name, inner in schema.get("properties", {}).items():
        yield f"{path}.{name}"
        yield from _fields(inner, schemas, f"{path}.{name}")
    for inner in schema.get("anyOf", ()):
        yield from _fields(inner, schemas, path)
    if "items" in schema:
        yield from _fields(schema["items"], schemas, f"{path}[]")
