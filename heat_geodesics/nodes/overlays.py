"""Lays shaders over a material, so that renders show them and exports do not lose the material.

Exporters take the shader that feeds the active Material Output, but a renderer prefers an output
that names it as its target. So the artist's output stays as it is, and Cycles and EEVEE each get
one of ours. Between the artist's shader and those lie the layers: nodes that run a group of ours
with a Shader input and one output.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

from ..blocks.seals import TAG
from ..errors import FieldError
from . import materials
from .graph import Graph, Socket

_RENDERERS = {"EEVEE": "EEVEE", "CYCLES": "Cycles"}
_TARGET = "heat_geodesics_target"  # on an output of the artist's that had to give up its target
_STEP = 200


def require_room(material: Any) -> None:
    materials.require_editable(material)
    if material.node_tree and not surfaces(material.node_tree):
        raise FieldError(f'The material "{material.name}" has no surface shader in use')


def surfaces(tree: Any) -> list[Socket]:
    """The artist's shaders that are rendered."""
    outputs = filter(None, (_artists_output(tree, renderer) for renderer in _RENDERERS))
    return list(dict.fromkeys(filter(None, (_source(node.inputs["Surface"]) for node in outputs))))


def layers(tree: Any) -> list[Any]:
    return [node for node in tree.nodes if _is_layer(node)] if tree else []


def is_rendered(layer: Any) -> bool:
    outputs = (layer.id_data.get_output_node(renderer) for renderer in _RENDERERS)
    return layer in upstream(socket for node in outputs if node for socket in node.inputs)


def add(tree: Any, build: Callable[[Graph, Socket, tuple[float, float]], Any]) -> None:
    """Over all that is there. `build` makes a layer over a shader, at a place in the editor."""
    follow(tree)
    active, known, above = tree.nodes.active, set(tree.nodes), defaultdict(list)
    for output in _own_outputs(tree) or _add_outputs(tree):
        if under := _source(output.inputs["Surface"]):
            above[under].append(output)
    for under, outputs in above.items():
        bottom = min(node.location.y for node in tree.nodes if not _is_own_output(node))
        layer = build(Graph(tree), under, (outputs[0].location.x - _STEP, bottom - 2 * _STEP))
        for output in outputs:
            tree.links.new(layer.outputs[0], output.inputs["Surface"])
    for node in set(tree.nodes) - known:
        node.select = False
    _activate(tree, active)


def remove(layer: Any) -> None:
    """With the nodes of ours that fed only it. The last layer takes our outputs with it."""
    tree, feeders = layer.id_data, upstream(s for s in layer.inputs if s.name != "Shader")
    _bypass(layer, [link.to_socket for link in layer.outputs[0].links])
    tree.nodes.remove(layer)
    for node in feeders:
        needed = upstream(s for n in tree.nodes if _is_layer(n) or _is_output(n) for s in n.inputs)
        if TAG in node and node not in needed:
            tree.nodes.remove(node)
    follow(tree)


def upgrade(tree: Any) -> None:
    """Format 2 put the layers before the artist's own output."""
    theirs = [node for node in tree.nodes if _is_output(node) and not _is_own_output(node)]
    covered = [node.inputs["Surface"] for node in theirs]
    covered = [s for s in covered if s.is_linked and _is_layer(_source(s).node)]
    if covered and not _own_outputs(tree):
        active, outputs = tree.nodes.active, _add_outputs(tree)
        for socket in covered:
            while socket.is_linked and _is_layer(layer := _source(socket).node):
                _bypass(layer, [socket])
        for output in outputs:
            output[TAG] = _name(_source(_artists_output(tree, output.target).inputs["Surface"]))
        _activate(tree, active)


def follow(tree: Any) -> None:
    """Keep our outputs in step with what the artist has connected to theirs."""
    if not (ours := _own_outputs(tree)):
        return
    if not layers(tree):
        _remove_outputs(tree)
        return
    for output in ours:
        if theirs := _artists_output(tree, output.target):
            if output.is_active_output:  # a click on a node makes it so
                theirs.is_active_output = True
            _mirror(theirs, output)


def upstream(inputs: Iterable[Socket]) -> list[Any]:
    """The nodes that feed these sockets, the nearest first."""
    waiting, found = list(inputs), {}
    links = waiting[0].id_data.links if waiting else ()
    sources = {link.to_socket: link.from_node for link in links}
    for socket in waiting:
        if (node := sources.get(socket)) and node not in found:
            found[node] = True
            waiting += node.inputs
    return list(found)


def _mirror(theirs: Any, ours: Any) -> None:
    """Our tag names the shader that was theirs, so nodes put among the layers stay."""
    for given, socket in zip(theirs.inputs, ours.inputs, strict=True):
        source = _source(given)
        if socket.name != "Surface":
            _connect(source, socket)
        elif ours[TAG] != _name(source):
            ours[TAG], below = _name(source), upstream([given])
            stack = [node for node in upstream([socket]) if _is_layer(node) and node not in below]
            _connect(source, stack[-1].inputs["Shader"] if stack else socket)


def _add_outputs(tree: Any) -> list[Any]:
    """They show what the artist's do."""
    served = {renderer: _artists_output(tree, renderer) for renderer in _RENDERERS}
    theirs = [node for node in tree.nodes if _is_output(node)]
    active = next((node for node in theirs if node.is_active_output), theirs[0])
    for node in theirs:
        if node.target != "ALL":  # or it could outrank ours
            node[_TARGET], node.target = node.target, "ALL"
    bottom = min(node.location.y for node in tree.nodes)
    for row, (renderer, model) in enumerate(served.items()):
        if model:
            output = tree.nodes.new("ShaderNodeOutputMaterial")
            output.target, output.label = renderer, f"Overlays in {_RENDERERS[renderer]}"
            output.location = model.location.x, bottom - (2 + row) * _STEP
            output[TAG], output.select = "", False
            _mirror(model, output)
    active.is_active_output = True
    return _own_outputs(tree)


def _remove_outputs(tree: Any) -> None:
    for node in _own_outputs(tree):
        tree.nodes.remove(node)
    for node in tree.nodes:
        if _TARGET in node:
            node.target = node.pop(_TARGET)


def _artists_output(tree: Any, renderer: str) -> Any:
    """The one that the renderer would choose if ours were not there."""
    theirs = [node for node in tree.nodes if _is_output(node) and not _is_own_output(node)]
    for target in (renderer, "ALL"):
        if found := [node for node in theirs if node.get(_TARGET, node.target) == target]:
            return max(found, key=lambda node: node.is_active_output)
    return None


def _own_outputs(tree: Any) -> list[Any]:
    return [node for node in tree.nodes if _is_own_output(node)]


def _is_output(node: Any) -> bool:
    return node.type == "OUTPUT_MATERIAL"


def _is_own_output(node: Any) -> bool:
    return _is_output(node) and TAG in node


def _is_layer(node: Any) -> bool:
    group = getattr(node, "node_tree", None)
    return bool(group) and TAG in group and "Shader" in node.inputs and len(node.outputs) > 0


def _bypass(layer: Any, targets: list[Socket]) -> None:
    for target in targets:
        _connect(_source(layer.inputs["Shader"]), target)


def _source(socket: Socket) -> Socket | None:
    return socket.links[0].from_socket if socket.is_linked else None


def _name(source: Socket | None) -> str:
    return f"{source.node.name}/{source.identifier}" if source else ""


def _connect(source: Socket | None, target: Socket) -> None:
    if source != _source(target):
        links = target.id_data.links
        links.new(source, target) if source else links.remove(target.links[0])


def _activate(tree: Any, node: Any) -> None:
    """Painting and baking go to the active image. Activating an output would switch to it."""
    if not (node and _is_output(node) and not node.is_active_output):
        tree.nodes.active = node
