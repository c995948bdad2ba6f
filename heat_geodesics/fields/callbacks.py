"""What Blender calls on properties.

Blender 4.2 never lets go of these functions. If their module held bpy, Python would crash on exit.
"""

import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

CURVE, RAMP = "Falloff", "Colors"  # the nodes in a field's widgets
_silenced = 0
# Called with the field, the setting and the context. They hold bpy, so unregistering clears them.
listeners: set[Callable[[Any, str, Any], None]] = set()


@contextmanager
def silently() -> Iterator[None]:
    """Set fields' properties without the work that an edit in the panel starts."""
    global _silenced
    _silenced += 1
    try:
        yield
    finally:
        _silenced -= 1


def on_edit(setting: str) -> Callable[[Any, Any], None]:
    def update(field: object, context: Any) -> None:
        if not _silenced:
            for listener in listeners:
                listener(field, setting, context)

    return update


def weakly(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a function of another module, which Blender must not keep alive."""
    target: Any = weakref.ref(function)
    # Blender checks the number of arguments.
    if function.__code__.co_argcount == 1:
        return lambda holder: target()(holder)
    return lambda holder, value: target()(holder, value)


def cost_names(holder: Any, context: Any, text: str) -> list[str]:
    obj = context.object
    floats = [a.name for a in obj.data.attributes if (a.data_type, a.domain) == ("FLOAT", "POINT")]
    return [*obj.vertex_groups.keys(), *(name for name in floats if not name.startswith("."))]


def node_setting(node: str, key: str) -> property:
    """A field's curve or ramp, once Falloff or Colors has been Custom."""
    return property(lambda field: field.widgets and getattr(field.widgets.nodes[node], key))
