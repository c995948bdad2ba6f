"""Tells by its content whether an image or a node tree is still as the add-on left it."""

import hashlib
from typing import Any

import bpy

TAG = "heat_geodesics"  # a custom property of what we make, which says what it is for
_SEAL = "seal"  # another: the digest of its content


def seal(block: Any) -> None:
    """An image must be packed."""
    block[_SEAL] = _digest(block)


def seal_of(block: Any) -> str:
    """Empty for what the artist made, and for what was saved before format 3."""
    return block.get(_SEAL, "") if TAG in block else ""


def is_broken(block: Any) -> bool:
    """An image with no seal may have been painted on, but anything else passes as whole.

    A newer Blender that adds sockets to a node breaks a seal too, which only costs a new group.
    """
    if not seal_of(block):
        return isinstance(block, bpy.types.Image)
    return seal_of(block) != _digest(block)


def _digest(block: Any) -> str:
    found = hashlib.sha1(usedforsecurity=False)
    if isinstance(block, bpy.types.Image):
        tiles: Any = block.packed_files
        for tile in tiles:
            found.update(tile.packed_file.data)
        state = block.is_dirty, bool(block.filepath_raw), block.source, block.alpha_mode
        found.update(repr((*state, block.colorspace_settings.name)).encode())
    else:
        found.update(repr(_wiring(getattr(block, "node_tree", block))).encode())
    return found.hexdigest()


def _wiring(tree: Any) -> list[str]:
    """What the tree does, without its layout."""
    nodes = (
        (n.name, n.mute, getattr(n, "operation", ""), [_value(socket) for socket in n.inputs])
        for n in tree.nodes
    )
    links = (
        (w.from_node.name, w.from_socket.identifier, w.to_node.name, w.to_socket.identifier)
        for w in tree.links
    )
    sockets = (item.name for item in tree.interface.items_tree)
    return sorted(map(repr, (*nodes, *links, *sockets)))


def _value(socket: Any) -> object:
    value: Any = getattr(socket, "default_value", None)
    return value[:] if hasattr(value, "__len__") else getattr(value, "name", value)
