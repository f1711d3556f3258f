"""What pyproject.toml declares."""

import sys
import tomllib
from itertools import chain

import pytest
from packaging.requirements import Requirement

from infoflow.actors.runtime.availability import RAY_SERIES
from tests.test_layout import MODULES, PACKAGE, imported

PROJECT = tomllib.loads((PACKAGE.parent / "pyproject.toml").read_text("utf-8"))["project"]
REQUIRED = list(map(Requirement, PROJECT["dependencies"]))
[RAY] = [requirement for requirement in REQUIRED if requirement.name == "ray"]


def test_every_imported_package_is_declared():
    extras = [names for extra, names in PROJECT["optional-dependencies"].items() if extra != "dev"]
    declared = {r.name for r in chain(REQUIRED, map(Requirement, chain(*extras)))}
    used = {parts[0] for path in MODULES for parts in imported(path)} - sys.stdlib_module_names
    assert {name.replace("_", "-").replace("sklearn", "scikit-learn") for name in used} <= declared


def test_the_ray_that_is_installed_is_the_one_that_is_accepted():
    assert str(RAY.specifier) == f"~={RAY_SERIES}.0"


@pytest.mark.parametrize(
    ("python", "system", "machine", "has_wheel"),
    [
        ("3.11", "linux", "x86_64", True),
        ("3.14", "linux", "aarch64", True),
        ("3.12", "darwin", "arm64", True),
        ("3.13", "win32", "AMD64", True),
        ("3.15", "linux", "x86_64", False),
        ("3.12", "linux", "ppc64le", False),
        ("3.12", "darwin", "x86_64", False),
        ("3.12", "win32", "ARM64", False),
        ("3.12", "freebsd14", "amd64", False),
    ],
)
def test_ray_is_asked_for_only_where_it_has_a_wheel(python, system, machine, has_wheel):
    place = {"python_version": python, "sys_platform": system, "platform_machine": machine}
    assert RAY.marker.evaluate(place) == has_wheel
