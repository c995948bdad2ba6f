"""Attributes as arrays. The exact dtype matters: any other is some hundred times slower."""

from typing import Any

import bpy
import numpy as np

from ..core.util.arrays import Bools

Data = Any  # a Mesh or a PointCloud

# Per data type: the property that holds the value, its dtype, and its width.
_LAYOUTS = {
    "BOOLEAN": ("value", np.bool_, ()),
    "FLOAT": ("value", np.float32, ()),
    "INT": ("value", np.int32, ()),
    "INT32_2D": ("value", np.int32, (2,)),
    "FLOAT2": ("vector", np.float32, (2,)),
    "FLOAT_VECTOR": ("vector", np.float32, (3,)),
    "FLOAT_COLOR": ("color", np.float32, (4,)),
    "BYTE_COLOR": ("color", np.float32, (4,)),
}


def column(collection: Any, key: str, dtype: type, width: tuple[int, ...] = ()) -> np.ndarray:
    """One property of every item in a collection."""
    values: np.ndarray = np.empty((len(collection), *width), dtype=dtype)
    collection.foreach_get(key, values.ravel())
    return values


def read(data: Data, name: str) -> np.ndarray:
    attribute = data.attributes[name]
    return column(attribute.data, *_LAYOUTS[attribute.data_type])


def has(data: Data, name: str, data_type: str, domain: str = "POINT") -> bool:
    attribute = data.attributes.get(name)
    return attribute is not None and (attribute.data_type, attribute.domain) == (data_type, domain)


def flags(data: Data, name: str, count: int) -> Bools:
    """A boolean attribute that Blender leaves out while it is all False."""
    return read(data, name) if name in data.attributes else np.zeros(count, dtype=bool)


def write(data: Data, name: str, data_type: str, values: np.ndarray, domain: str = "POINT") -> None:
    key, dtype, _ = _LAYOUTS[data_type]
    attribute = data.attributes.get(name) or data.attributes.new(name, data_type, domain)
    attribute.data.foreach_set(key, np.ascontiguousarray(values, dtype=dtype).ravel())


def remove(data: Data, name: str) -> None:
    if name in data.attributes:
        data.attributes.remove(data.attributes[name])


def vertex_count(data: Data) -> int:
    return len(data.vertices if is_mesh(data) else data.points)


def is_mesh(data: Data) -> bool:
    return isinstance(data, bpy.types.Mesh)
