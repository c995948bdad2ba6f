"""Imports go one way, also those inside functions."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parent.parent
# Each may import only itself and those on earlier lines.
LAYERS = """
    core.util
    core.linalg core.geometry core.clouds
    core.heat core.draft core.contact core.wavefront core.queries core.volumes
    core.tangents core.prepared
    core.engines
    core.derived
    core.decals core.tapes
    core.solvers
    errors preferences
    blocks
    data
    fields
    contact
    measure nodes
    images
    decals
    actions modelling
    tapes
    live ui blender
    registration
"""
HEIGHTS = {name: row for row, line in enumerate(LAYERS.splitlines()) for name in line.split()}


def modules_in(folder, *package):
    paths = (path for path in folder.rglob("*.py") if path.stem != "__init__")
    return {".".join([*package, *p.relative_to(folder).with_suffix("").parts]): p for p in paths}


MODULES = modules_in(ROOT / "heat_geodesics") | modules_in(ROOT / "core", "core")
TREES = {name: ast.parse(path.read_bytes()) for name, path in MODULES.items()}


def imports_of(module):
    """Pairs of a module of ours and a name that is taken from it."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = [*module.split(".")[: -node.level], *filter(None, [node.module])]
            for alias in node.names:
                whole = ".".join([*base, alias.name])
                yield whole if whole in MODULES else ".".join(base), alias.name


def layer(module):
    return next(name for name in HEIGHTS if f"{module}.".startswith(f"{name}."))


def test_imports_go_down():
    pairs = {(module, other) for module in MODULES for other, _ in imports_of(module)}
    assert ("blender.for_fields", "actions.computing") in pairs
    crossing = [(a, b) for a, b in pairs if layer(a) != layer(b)]
    assert not [(a, b) for a, b in crossing if HEIGHTS[layer(a)] <= HEIGHTS[layer(b)]]


def test_no_modules_import_each_other():
    TopologicalSorter({name: dict(imports_of(name)) for name in MODULES}).prepare()


def test_nothing_private_crosses_a_layer():
    for module, tree in TREES.items():
        assert not [name for _, name in imports_of(module) if name.startswith("_")], module
        if not module.startswith("core."):
            uses = [ast.unparse(node) for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
            private = [use for use in uses if use.rpartition(".")[2].startswith("_")]
            assert not [u for u in private if "__" not in u and u.rpartition(".")[0] != "self"]


def test_one_module_decides_what_may_be_edited():
    asking = {
        module
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if getattr(node, "attr", "") in {"library", "override_library", "is_editable", "user_map"}
    }
    assert asking == {"blocks.access"}


def test_folders_stay_small():
    folders = [path.parent.resolve() for path in MODULES.values()]
    assert max(map(folders.count, folders)) <= 15
