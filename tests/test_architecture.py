import ast
import inspect
import sys
import tomllib
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions
from pathlib import Path

from packaging.requirements import Requirement

from urbanmorph_gis.toolkit.catalogue import descriptions, find_tool

ROOT = Path(__file__).parents[1]
PACKAGE = "urbanmorph_gis"
ORDER = [
    *("__main__", "cli", "tools", "report", "experiments", "results", "maps", "toolkit", "generators"),
    *("analysis", "network", "raster", "graph", "io", "ties", "spreading", "kernels", "progress"),
    *("wording", "errors", "arrays"),
]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for path in (ROOT / PACKAGE).rglob("*.py")
    if path.name != "__init__.py"
}


def imports(module):
    tree = ast.parse(MODULES[module].read_text(encoding="utf-8"))
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            yield node.module
            yield from (f"{node.module}.{name.name}" for name in node.names)
        elif isinstance(node, ast.Import):
            yield from (name.name for name in node.names)


def test_imports_run_down_the_layout():
    def level(module):
        return ORDER.index(module.split(".")[1])

    upward = [
        (module, used)
        for module in MODULES
        for used in imports(module)
        if used in MODULES and level(used) < level(module)
    ]
    assert upward == []


def test_no_modules_import_each_other():
    graph = {module: set(imports(module)) & set(MODULES) for module in MODULES}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


def test_tools_holds_public_tools_alone_and_no_module_imports_one():
    tools = {module for module in MODULES if module.startswith(f"{PACKAGE}.tools.")}
    assert tools == {find_tool(name).function.__module__ for name in descriptions()}
    assert [module for module in MODULES if tools & set(imports(module))] == []


def test_no_tool_declares_a_reading_option_again():
    shared = {"crs", "encoding", "layer", "snap", "crossings", "unlinks", "open_value", "polygons"}
    for name in descriptions():
        assert not shared & set(inspect.signature(find_tool(name).function).parameters), name


def test_nothing_uses_pickle_which_the_plugin_repository_rejects():
    assert [module for module in MODULES if {"pickle", "cloudpickle", "dill"} & set(imports(module))] == []


def test_every_library_that_the_source_imports_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [
        line for name in ("osm", "simplify", "cluster") for line in project["optional-dependencies"][name]
    ]
    declared = {Requirement(line).name.lower() for line in project["dependencies"] + extras}
    used = {name.split(".")[0] for module in MODULES for name in imports(module)}
    providers = packages_distributions()
    libraries = used - set(sys.stdlib_module_names) - {PACKAGE}
    assert {
        name for name in libraries if not declared & {p.lower() for p in providers.get(name, [name])}
    } == set()
