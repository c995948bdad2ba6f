"""Memory: what work will need, and whether the machine has it."""

import ctypes
import math
import os
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

# Bytes per triangle, from the benchmark's peak memory, with a margin for other shapes.
_PEAK = {True: 1200, False: 2000}
_HELD_BY_SURFACE, _HELD_BY_REFINER, _HELD_BY_HEAT = 450, 500, 1100
# Peak bytes for each of these. A volume's factors grow faster, and are checked once planned.
_PEAK_EACH = {
    "pairs of polygon corners": 170,
    "points": 1400,
    "points with a kernel": 27_000,
    "faces of steep cost": 20_000,
    "tetrahedra": 2800,
    "open cells": 600,
    "cells": 2200,
    "voxels": 4400,
    "triangles round a volume": 1000,
}
_PEAK_OF_ANY_CELL = 40
_LARGEST_RECYCLED = 33_000_000
_NEGLIGIBLE = 50_000_000
FOR_MESHES = "Set a Radius (max_distance), or decimate the mesh"

# Each frees what its owner can do without. They are called before work is refused.
reclaimers: set[Callable[[], None]] = set()


def held(triangles: int, refiner: bool, heat: bool) -> int:
    """Bytes that a solver keeps, once it has built these."""
    each = (refiner or heat) * _HELD_BY_SURFACE + refiner * _HELD_BY_REFINER + heat * _HELD_BY_HEAT
    return triangles * each


def held_by_arrays(vertices: int, triangles: int) -> int:
    """Bytes in the copies of a mesh that the add-on keeps beside a solver."""
    return 90 * vertices + 90 * triangles


def held_by_voxels(count: int) -> int:
    """Bytes in a volume's voxels, and in what lines of sight through them need."""
    return 300 * count


def require(triangles: int, refine: bool) -> None:
    """Raise MemoryError unless a mesh of this size fits."""
    require_bytes(triangles * _PEAK[refine], f"{triangles:,} triangles", FOR_MESHES)


def require_for(count: int, what: str) -> None:
    """The same, for the shapes that are not triangles."""
    require_bytes(count * _PEAK_EACH[what], f"{count:,} {what}")


def require_grid(open_cells: int, shape: tuple[int, ...]) -> None:
    """The same, for a grid. Its obstacles take some room too."""
    each, cells = _PEAK_EACH["open cells"], math.prod(shape)
    what = f"{open_cells:,} open cells of {cells:,}"
    require_bytes(open_cells * each + cells * _PEAK_OF_ANY_CELL, what, "Use a coarser grid")


def require_rows(rows: int, width: int) -> None:
    """The same, for a table of distances and the batch that is being added to it."""
    what = f"{rows:,} rows of {width:,} distances"
    require_bytes(8 * (rows + 4 * min(rows, 8)) * width, what, "Ask for fewer sources at a time")


def require_bytes(needed: float, what: str, advice: str = "Use fewer, or decimate") -> None:
    if needed <= _NEGLIGIBLE or needed <= available():
        return
    for reclaim in reclaimers:
        reclaim()
    if needed > (free := available()):
        raise MemoryError(
            f"{what} need about {needed / 1e9:.1f} GB of memory, "
            f"and {max(free, 0) / 1e9:.1f} GB is free. {advice}"
        )


def recycle_temporaries() -> None:
    """glibc takes fresh pages for each large array, until it has seen a larger one freed."""
    np.empty(_LARGEST_RECYCLED, dtype=np.uint8)


def available() -> float:
    """Bytes that this process can still take."""
    if sys.platform == "linux":
        return _available_on_linux()
    if sys.platform == "win32":
        # MEMORYSTATUSEX: its length in the low half of the first word, free memory in the third.
        status = (ctypes.c_uint64 * 8)(64)
        return status[2] if ctypes.windll.kernel32.GlobalMemoryStatusEx(status) else math.inf
    # macOS keeps little memory free, and makes room by compressing.
    return 0.75 * os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _available_on_linux() -> float:
    kibibytes = [_number("/proc/meminfo", "MemAvailable:")]
    address_space = _number("/proc/self/limits", "Max address space")
    if math.isfinite(address_space):
        kibibytes.append(address_space / 1024 - _number("/proc/self/status", "VmSize:"))
    container = _number("/sys/fs/cgroup/memory.max")
    if math.isfinite(container):
        kibibytes.append((container - _number("/sys/fs/cgroup/memory.stat", "anon ")) / 1024)
    return 1024 * min(filter(math.isfinite, kibibytes), default=math.inf)


def _number(path: str, label: str = "") -> float:
    """The number after `label` in a kernel file; inf if it is unlimited or cannot be read."""
    try:
        return float(Path(path).read_text().split(label or "\0", 1)[-1].split()[0])
    except (OSError, ValueError, IndexError):
        return math.inf
