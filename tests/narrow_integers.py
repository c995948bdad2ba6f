"""Runs a script with 32-bit default integers, as NumPy 1 has on Windows, and fails on any product
that would overflow them on a larger mesh.

    python tests/narrow_integers.py SCRIPT.py
"""

import ast
import builtins
import runpy
import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path

import numpy as np

# These choose the platform's integer when nothing that they are given is wider.
DEFAULTING = {
    "append", "arange", "array", "asarray", "column_stack", "concatenate", "cumsum", "full",
    "indices", "prod", "repeat", "sum", "tile", "where",
}  # fmt: skip
LARGE = 200  # above any constant factor, so a factor this large grows with the mesh


def is_wide(value):
    if isinstance(value, list | tuple):
        return any(map(is_wide, value))
    return getattr(value, "dtype", None) == np.int64 or value is np.int64


def narrowed(function, *arguments, **keywords):
    result = function(*arguments, **keywords)
    given = getattr(function, "__self__", None), arguments, [*keywords.values()]
    return result.astype(np.int32) if is_wide(result) and not is_wide(given) else result


def product(first, second):
    result = first * second
    if getattr(result, "dtype", None) == np.int32 and result.size:
        assert min(np.max(first), np.max(second)) < LARGE, "this product needs 64 bits"
    return result


class Narrowing(ast.NodeTransformer):
    def visit_Call(self, node):
        self.generic_visit(node)
        if isinstance(node.func, ast.Attribute) and node.func.attr in DEFAULTING:
            return self.call("_narrowed", node, [node.func, *node.args], node.keywords)
        return node

    def visit_BinOp(self, node):
        self.generic_visit(node)
        if isinstance(node.op, ast.Mult):
            return self.call("_product", node, [node.left, node.right], [])
        return node

    def call(self, name, node, arguments, keywords):
        return ast.copy_location(ast.Call(ast.Name(name, ast.Load()), arguments, keywords), node)


def get_code(loader, name, unchanged=SourceFileLoader.get_code):
    if not name.startswith(("heat_geodesics", "overflowing")):
        return unchanged(loader, name)
    tree = Narrowing().visit(ast.parse(Path(loader.path).read_bytes()))
    return compile(ast.fix_missing_locations(tree), loader.path, "exec")


if __name__ == "__main__":
    builtins._narrowed, builtins._product = narrowed, product
    SourceFileLoader.get_code = get_code
    sys.path[:0] = [str(Path(__file__).parent.parent), str(Path(sys.argv[1]).parent)]
    runpy.run_path(sys.argv[1], run_name="__main__")
