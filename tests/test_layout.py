"""The rules of the layout that import-linter cannot express."""

import ast
from collections import defaultdict
from pathlib import Path

import pinvlab

ROOT = Path(__file__).parents[1]
METHODS = ROOT / "algorithms" / "pinvlab" / "methods"
SOURCES = [
    path for root in ("algorithms", "reference", "audit") for path in (ROOT / root).rglob("*.py")
]


def test_a_package_with_subpackages_has_at_most_four_loose_modules():
    """The methods are the exception: each is a file, or a package if it needs more."""
    packages = {path.parent for path in SOURCES if path.name == "__init__.py"}
    parents = {package.parent for package in packages} & (packages - {METHODS})
    loose = {package: len(list(package.glob("*.py"))) - 1 for package in parents}
    assert loose and {package: count for package, count in loose.items() if count > 4} == {}


def test_the_methods_folder_holds_the_registered_methods_and_nothing_else():
    names = {path.stem for path in METHODS.iterdir() if not path.name.startswith("__")}
    assert names == set(pinvlab.METHODS) == {method.name for method in pinvlab.METHODS.values()}


def test_no_two_classes_share_a_name():
    places = defaultdict(list)
    for path in SOURCES:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ClassDef):
                places[node.name.lstrip("_")].append(path.name)
    assert places and {name: files for name, files in places.items() if len(files) > 1} == {}
