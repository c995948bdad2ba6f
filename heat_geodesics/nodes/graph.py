"""Builds node trees from expressions, and lays them out."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import bpy

from ..blocks import access, seals
from ..blocks.seals import TAG

Socket = Any
TREE_TYPES = {"GEOMETRY": "GeometryNodeTree", "SHADER": "ShaderNodeTree"}

_COLUMN, _ROW, _HEADER = 220, 23, 70
_REVISION = "revision"  # a custom property of our groups


class Graph:
    def __init__(self, tree: Any) -> None:
        self.tree = tree
        self.is_shader = tree.bl_idname == TREE_TYPES["SHADER"]
        self._ends: dict[str, Any] = {}

    def input(self, name: str, kind: str, description: str = "", **properties: object) -> Socket:
        item = self._declare(name, kind, "INPUT", description)
        for key, value in properties.items():
            setattr(item, key, value)
        return self._end("NodeGroupInput").outputs[name]

    def length(self, name: str, description: str, default: float) -> Socket:
        return self.input(
            name, "Float", description, subtype="DISTANCE", default_value=default, min_value=0
        )

    def factor(self, name: str, description: str, default: float, low: float = 0) -> Socket:
        limits = {"min_value": low, "max_value": 1}
        return self.input(
            name, "Float", description, subtype="FACTOR", default_value=default, **limits
        )

    def output(self, name: str, kind: str, source: Socket, description: str = "") -> None:
        self._declare(name, kind, "OUTPUT", description)
        self.tree.links.new(source, self._end("NodeGroupOutput").inputs[name])

    def node(self, kind: str, inputs: dict[Any, object] | None = None, **properties: object) -> Any:
        """`inputs` holds a socket or a value, by the input's name or position."""
        node = self.tree.nodes.new(kind)
        for key, value in properties.items():
            setattr(node, key, value)
        for key, value in (inputs or {}).items():
            usable = [socket for socket in node.inputs if socket.enabled]
            target = (
                usable[key] if isinstance(key, int) else next(s for s in usable if s.name == key)
            )
            if isinstance(value, bpy.types.NodeSocket):
                self.tree.links.new(value, target)
            else:
                target.default_value = value
        return node

    def value(
        self, kind: str, inputs: dict[Any, object] | None = None, **properties: object
    ) -> Socket:
        """The first output of a new node."""
        return next(s for s in self.node(kind, inputs, **properties).outputs if s.enabled)

    def math(self, operation: str, *operands: object, **properties: object) -> Socket:
        return self.value(
            "ShaderNodeMath", dict(enumerate(operands)), operation=operation, **properties
        )

    def vector(self, operation: str, *operands: object, **properties: object) -> Socket:
        inputs = dict(enumerate(operands))
        return self.value("ShaderNodeVectorMath", inputs, operation=operation, **properties)

    def blend(self, share: object, first: object, second: object, **properties: object) -> Socket:
        """Of two numbers."""
        return self.value("ShaderNodeMix", {0: share, 1: first, 2: second}, **properties)

    def frame(self) -> Socket:
        """The scene's. A shader has no node for it, and this driver runs with scripts off."""
        if not self.is_shader:
            return self.node("GeometryNodeInputSceneTime").outputs["Frame"]
        now = self.value("ShaderNodeValue", label="Current Frame")
        now.driver_add("default_value").driver.expression = "frame"
        return now

    def group(self, tree: Any, inputs: dict[Any, object] | None = None) -> Any:
        kind = "ShaderNodeGroup" if self.is_shader else "GeometryNodeGroup"
        return self.node(kind, inputs, node_tree=tree, width=170)

    def arrange(self) -> None:
        """Columns from left to right, with each node beside the first one that uses it."""
        self._spread_inputs()
        users = defaultdict(list)
        for link in self.tree.links:
            users[link.from_node].append(link.to_node)

        def column(node: Any) -> int:
            return max((column(user) + 1 for user in users[node]), default=0)

        floors: dict[int, float] = defaultdict(float)
        for node in sorted(self.tree.nodes, key=column):
            place = column(node)
            beside = max((user.location.y for user in users[node]), default=0)
            node.location, node.select = (-_COLUMN * place, min(floors[place], beside)), False
            floors[place] = node.location.y - _height(node)

    def _spread_inputs(self) -> None:
        """A Group Input for each node that needs one, in place of long wires."""
        if shared := self._ends.pop("NodeGroupInput", None):
            own: dict[Any, Any] = defaultdict(lambda: self.tree.nodes.new("NodeGroupInput"))
            wires = [
                (w.from_socket.name, w.to_socket) for w in self.tree.links if w.from_node == shared
            ]
            self.tree.nodes.remove(shared)
            for name, target in wires:
                self.tree.links.new(own[target.node].outputs[name], target)
            for socket in (socket for node in own.values() for socket in node.outputs):
                socket.hide = not socket.is_linked

    def _declare(self, name: str, kind: str, side: str, description: str) -> Any:
        return self.tree.interface.new_socket(
            name, description=description, in_out=side, socket_type=f"NodeSocket{kind}"
        )

    def _end(self, kind: str) -> Any:
        if kind not in self._ends:
            self._ends[kind] = self.tree.nodes.new(kind)
        return self._ends[kind]


def ensure(
    key: str, name: str, tree_type: str, build: Callable[[Graph], None], revision: int = 0
) -> Any:
    """The node group with this key. It is built unless the file has its own, of this revision.

    One that is older, or that the artist has changed, stays with its users.
    """
    for tree in bpy.data.node_groups:
        is_ours = tree.get(TAG) == key and tree.bl_idname == TREE_TYPES[tree_type]
        if is_ours and tree.get(_REVISION, 0) >= revision and not access.hindrance(tree):
            return tree
    tree = new_group(name, tree_type, build)
    tree[TAG], tree[_REVISION] = key, revision
    seals.seal(tree)
    return tree


def new_group(name: str, tree_type: str, build: Callable[[Graph], None]) -> Any:
    groups: Any = bpy.data.node_groups
    graph = Graph(groups.new(name, TREE_TYPES[tree_type]))
    build(graph)
    graph.arrange()
    if not graph.is_shader:
        graph.tree.is_modifier = (
            graph.tree.interface.items_tree[0].socket_type == "NodeSocketGeometry"
        )
    return graph.tree


def _height(node: Any) -> float:
    """An estimate: Blender knows a node's size only once it has drawn it."""
    shown = [s for s in (*node.inputs, *node.outputs) if s.enabled and not s.hide]
    open_vectors = sum(s.type == "VECTOR" and not (s.is_output or s.is_linked) for s in shown)
    options = 0 if node.type == "GROUP_INPUT" else 2
    return _HEADER + _ROW * (len(shown) + 3 * open_vectors + options) - _ROW
