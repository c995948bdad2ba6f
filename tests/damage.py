"""Faults that change neither a surface nor the numbers of its vertices."""

import numpy as np


def none(points, faces):
    return points, faces


def mixed_winding(points, faces):
    reverse = np.random.default_rng(0).random(len(faces)) < 0.3
    reverse[:3] = True
    return points, np.where(reverse[:, None], faces[:, ::-1], faces)


def split_seams(points, faces):
    """Needs bridge_seams."""
    beyond = points[faces, 0].mean(axis=1) > np.median(points[:, 0])
    seam = np.intersect1d(faces[beyond], faces[~beyond])
    copies = np.arange(len(points))
    copies[seam] = len(points) + np.arange(len(seam))
    return np.vstack([points, points[seam]]), np.where(beyond[:, None], copies[faces], faces)


def caps(points, faces):
    """Every seventh face is split at the middle of a side, where a face with no area fills in."""
    a, b, c = faces[::7].T
    new = len(points) + np.arange(len(a))
    pieces = [np.column_stack(corners) for corners in ((a, new, c), (new, b, c), (a, b, new))]
    kept = np.delete(faces, np.s_[::7], axis=0)
    return np.vstack([points, (points[a] + points[b]) / 2]), np.vstack([kept, *pieces])


def needles(points, faces):
    """Every seventh face has a vertex inside it that lies on a corner."""
    a, b, c = faces[::7].T
    new = len(points) + np.arange(len(a))
    pieces = [np.column_stack(corners) for corners in ((a, b, new), (b, c, new), (c, a, new))]
    kept = np.delete(faces, np.s_[::7], axis=0)
    return np.vstack([points, points[a]]), np.vstack([kept, *pieces])


def doubled_faces(points, faces):
    return points, np.vstack([faces, faces[::5]])


def loose_parts(points, faces):
    far = points.max() + np.ptp(points) * (1 + np.eye(4, 3))
    return np.vstack([points, far]), np.vstack([faces, len(points) + np.arange(3)])


def fins(points, faces):
    """A third face stands on some edges."""
    a, b, c = faces[::23].T
    normals = np.cross(points[b] - points[a], points[c] - points[a])
    normals /= np.sqrt(np.linalg.norm(normals, axis=1, keepdims=True))
    tips = (points[a] + points[b] + normals) / 2
    # Not on a border, where the fin would be the surface's own continuation.
    inner = np.isin(b * len(points) + a, faces * len(points) + np.roll(faces, -1, axis=1))
    standing = np.column_stack([a, b, len(points) + np.arange(len(a))])[inner]
    return np.vstack([points, tips]), np.vstack([standing, faces])


ALL = [none, mixed_winding, split_seams, caps, needles, doubled_faces, loose_parts, fins]
