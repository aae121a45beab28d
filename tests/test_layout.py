"""The package's own rules: which way imports point, and what a plain import loads."""

import ast
import importlib.metadata
import importlib.util
import re
import subprocess
import sys
from pathlib import Path

import pytest

import napari_shapelets

PACKAGE = Path(napari_shapelets.__file__).parent
TIERS = [
    ["utils", "patterns"],
    ["preprocessing"],
    ["wavelength", "neighbours"],
    ["shapelets"],
    ["structure"],
    ["metrology"],
    ["analysis"],
    ["plots"],
    ["io"],
    ["batch"],
    ["plugin"],
    ["cli", "__init__"],
]
TIER_OF = {name: tier for tier, names in enumerate(TIERS) for name in names}
VIEWER_LIBRARIES = {"napari", "magicgui", "qtpy", "psygnal"}


def imports():
    """(the part of the package, a module that it imports)"""
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        package = ".".join([PACKAGE.name, *parts[:-1]])
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((parts[0], alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield (
                    parts[0],
                    importlib.util.resolve_name("." * node.level + (node.module or ""), package),
                )


def test_imports_point_one_way():
    for part, module in imports():
        top, *rest = module.split(".")
        if top == PACKAGE.name and rest[0] != part:
            assert TIER_OF[rest[0]] < TIER_OF[part], f"{part} imports {module}"
        assert top not in VIEWER_LIBRARIES or part == "plugin", f"{part} imports {module}"


def test_every_imported_library_is_declared():
    def plain(name):
        return re.match(r"[\w.-]+", name)[0].lower().replace("_", "-")

    declared = set(map(plain, importlib.metadata.requires("napari-shapelets")))
    providers = importlib.metadata.packages_distributions()
    libraries = {module.split(".")[0] for _, module in imports()}
    for library in libraries - set(sys.stdlib_module_names) - {PACKAGE.name}:
        assert declared & set(map(plain, providers[library])), library


@pytest.mark.parametrize("module", ["napari_shapelets", "napari_shapelets.cli"])
def test_importing_loads_no_viewer_and_no_plotting(module):
    heavy = {*VIEWER_LIBRARIES, "PyQt6", "matplotlib"}
    script = f"import sys, {module}; print(*(set(sys.modules) & {heavy}))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
