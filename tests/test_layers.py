"""The import rules between and within the source folders, and what the package declares."""

import ast
import re
import subprocess
import sys
import tomllib
from collections import defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
KERNEL = {"cadquery", "OCP", "pyparsing"}
DISTRIBUTIONS = {"yaml": "pyyaml", "pydantic_core": "pydantic", "markupsafe": "jinja2"}
# The parts of cqtol, lowest first. Each may import only those before it.
LAYERS = [
    *(
        "analysis",
        "geometry",
        "files",
        "file_names",
        "wording",
        "printable",
        "sandbox",
        "evaluation",
    ),
    *("execution", "reading", "results", "methods", "worst_case", "verification", "decisions"),
    *("patterns", "listing", "report", "study", "starter", "cli", "__main__", "__init__"),
]


def imports(folder, with_types=False):
    """Each file, and each module that it imports: at its top or in a function."""
    for path in sorted((ROOT / folder).rglob("*.py")):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        for_types = {
            inner
            for node in ast.walk(tree)
            if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
            for inner in ast.walk(node)
        }
        for node in set(ast.walk(tree)) - (set() if with_types else for_types):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                yield from ((path, f"{node.module}.{alias.name}") for alias in node.names)


def top(module):
    return module.partition(".")[0]


def declared():
    requirements = PROJECT["project"]["dependencies"]
    requirements = requirements + PROJECT["project"]["optional-dependencies"]["dask"]
    return {re.match(r"[\w-]+", each)[0].lower().replace("-", "_") for each in requirements}


def public_api(module):
    import cqtol

    return module in ("cqtol", *(f"cqtol.{name}" for name in cqtol.__all__))


RULES = {
    "analysis": lambda m: top(m) in ("numpy", "scipy") or m.startswith("cqtol.analysis."),
    "geometry": lambda m: (
        top(m) in {"numpy", "scipy", *KERNEL}
        or m.startswith(("cqtol.analysis.", "cqtol.geometry."))
    ),
    "plugin": lambda m: (
        (top(m) == "cqtol" and not m.startswith("cqtol.models."))
        or (top(m) not in KERNEL and DISTRIBUTIONS.get(top(m), top(m)) in declared())
    ),
    "models": lambda m: top(m) == "cadquery" or public_api(m),
}


@pytest.mark.parametrize("folder", RULES)
def test_each_folder_imports_only_what_it_may(folder):
    found = [(path, m) for path, m in imports(folder) if top(m) not in sys.stdlib_module_names]
    assert found
    assert [f"{path.relative_to(ROOT)}: {m}" for path, m in found if not RULES[folder](m)] == []


def inner_imports(folder, package):
    """Each file, its sub-package or top-level module, and every other one that it imports."""
    for path, module in imports(folder, with_types=True):
        own = path.relative_to(ROOT / folder).parts[0].removesuffix(".py")
        other = top(module.removeprefix(f"{package}."))
        if module.startswith(f"{package}.") and other != own:
            yield path.relative_to(ROOT), own, other


def test_the_layers_of_the_plugin_import_only_downwards():
    # A name that is no layer comes from the package's top.
    level = defaultdict(lambda: len(LAYERS), {name: k for k, name in enumerate(LAYERS)})
    found = list(inner_imports("plugin", "cqtol"))
    assert {own for _, own, _ in found} <= set(LAYERS)
    assert [f"{path}: {other}" for path, own, other in found if level[other] > level[own]] == []


def test_no_layer_reaches_up_through_the_public_names():
    used = {
        node.attr
        for path in (ROOT / "plugin").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == "cqtol"
    }
    assert not any(public_api(f"cqtol.{name}") for name in used)


@pytest.mark.parametrize("folder", ["analysis", "geometry"])
def test_no_sub_package_is_in_a_circle_of_imports(folder):
    graph = defaultdict(set)
    for _, own, other in inner_imports(folder, f"cqtol.{folder}"):
        graph[own].add(other)
    for marker in (ROOT / folder).glob("*/__init__.py"):
        reached = set(graph[marker.parent.name])
        while more := set().union(*(graph[each] for each in reached)) - reached:
            reached |= more
        assert marker.parent.name not in reached


PRINTING = "import cqtol; repr(cqtol.Study(None, {'a': '1 ±1'}, {'y': {'formula': 'a'}}).analyze())"


@pytest.mark.parametrize(
    ("code", "unwanted"), [("import cqtol.cli.main", "numpy"), (PRINTING, "cadquery")]
)
def test_what_is_slow_to_import_waits_until_it_is_needed(code, unwanted):
    command = [sys.executable, "-c", f"{code}; import sys; print({unwanted!r} in sys.modules)"]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "False\n"


def test_every_package_is_listed_for_the_wheel():
    setup = PROJECT["tool"]["setuptools"]
    found = {
        ".".join([name, *marker.parent.relative_to(ROOT / folder).parts])
        for name, folder in setup["package-dir"].items()
        for marker in (ROOT / folder).rglob("__init__.py")
    }
    assert found == set(setup["packages"])
