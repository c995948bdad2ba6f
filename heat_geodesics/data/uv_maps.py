"""Adds and removes UV maps. The active one and the one for renders stay as they are."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

MOST = 8  # Blender's limit


def add(mesh: Any, name: str) -> None:
    with _roles_kept(mesh):
        mesh.uv_layers.new(name=name, do_init=False)


def remove(mesh: Any, name: str) -> None:
    with _roles_kept(mesh):
        mesh.uv_layers.remove(mesh.uv_layers[name])


@contextmanager
def _roles_kept(mesh: Any) -> Iterator[None]:
    roles = ("active", "active_render", "active_clone")
    held = [
        (layer.name, role) for layer in mesh.uv_layers for role in roles if getattr(layer, role)
    ]
    yield
    for name, role in held:
        if name in mesh.uv_layers and not getattr(mesh.uv_layers[name], role):
            setattr(mesh.uv_layers[name], role, True)
