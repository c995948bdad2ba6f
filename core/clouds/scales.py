"""How many neighbours it takes, in each part of a cloud, to see a surface, and whether it is noisy.

A dozen do on a clean, even scan. Among scan lines or clusters they lie to one side, and in noise
they fill a ball. Probes look at more and more of them, and each point goes by the probes round it.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from ..util.arrays import Bools, Floats, Ints, norms, stretches

FEWEST = 12
_SIZES = FEWEST << np.arange(7)
_STRIDES, _PROBES = (12, 48), 500
_VOTERS = 15
_SUPPORT = 8  # patches
_LONGEST_LINE = 192  # points: beyond them, no next scan line is looked for
_MARGIN = 2.0  # radii of a patch
# Ratios of standard deviations along a patch's axes:
_FLAT = 0.3
_SLENDER, _ROUND = 0.25, 0.4
_RIM, _WIDEST_GAP = (
    0.6,
    0.75 * np.pi,
)  # beyond this share of its radius, a patch has points all round
_NEAREST, _ROUGH = 6, 0.23  # the sine by which so many neighbours leave a noisy patch
_NOISY = 0.27  # the share of rough patches
_HOLLOW = 0.94  # mean over root mean square distance from the axis: 1 on a tube, 0.89 in noise
ENTRIES_AT_ONCE = 1 << 17


@dataclass(frozen=True)
class LocalScales:
    """For each of some distinct points in 3D."""

    tree: KDTree
    sizes: Ints  # of a patch that shows the shape
    is_curve: Bools  # only noisy ones are told from surfaces
    is_noisy: Bools
    normals: Floats  # (n, 3), roughly: those of a flat patch near by, or 0
    thickness: Floats  # that patch's standard deviation along it, or inf

    @classmethod
    def of(cls, points: Floats) -> "LocalScales":
        tree, count = KDTree(points), len(points)
        stride = int(np.clip(count // _PROBES, *_STRIDES))
        probes = _Probes(tree, stride)
        sizes, is_curve, is_noisy = probes.verdicts()
        own = np.zeros(count, dtype=np.intp)
        if is_noisy.any() or (sizes > FEWEST).any():
            own = probes.tree.query(points, workers=-1)[1]
        normals, thickness = probes.nearest_sheets()
        thickness[is_curve] = np.inf
        return cls(tree, sizes[own], is_curve[own], is_noisy[own], normals[own], thickness[own])

    def after_denoising(self, points: Floats) -> "LocalScales":
        """Smaller patches now do, but a flattened cluster must not pass for the whole sheet."""
        new = LocalScales.of(points)
        return replace(new, sizes=np.maximum(new.sizes, self.sizes // 2), is_noisy=self.is_noisy)


class _Probes:
    """Each has the size of its first patch that is a sheet, and that is slender; 0 for none."""

    def __init__(self, tree: KDTree, stride: int) -> None:
        points = tree.data[tree.indices[::stride]]  # the tree's order spreads them evenly
        self.tree, count = KDTree(points), len(points)
        self._sheets, self._curves = np.zeros((2, count), dtype=np.intp)
        self._is_rough, self._is_solid, is_line = np.zeros((3, count), dtype=bool)
        self._radii, self._thickness = np.zeros((2, count))
        self._normals = np.zeros((count, 3))
        for size in _SIZES[tree.n // 4 >= _SIZES]:
            left = np.flatnonzero((self._sheets == 0) & ~is_line)
            # From afar a hand is a noisy sheet too, but only a patch or two in size.
            quorum = min(_SUPPORT * size / stride, count / 4)
            backers = np.count_nonzero(self._sheets == size // 2)
            if len(left) + backers < quorum:
                break
            for batch in stretches(np.full(len(left), size), ENTRIES_AT_ONCE):
                rows = left[batch]
                patch = Patch.round(points[rows], tree, size)
                self._sheets[rows], self._is_rough[rows] = size * patch.is_sheet(), patch.is_rough()
                self._radii[rows], is_slender = patch.gaps[:, -1], patch.is_slender()
                self._normals[rows], self._thickness[rows] = patch.axes[..., 2], patch.spreads[:, 2]
                is_line[rows] = is_slender & (size >= _LONGEST_LINE)
                if (is_new := is_slender & (self._curves[rows] == 0)).any():
                    self._curves[rows[is_new]] = size
                    self._is_solid[rows[is_new]] = patch.is_solid()[is_new]
            if np.count_nonzero(self._sheets >= size // 2) < quorum:
                self._sheets[left] = 0

    def nearest_sheets(self) -> tuple[Floats, Floats]:
        """A normal and a thickness for each."""
        points, sheets = self.tree.data, np.flatnonzero(self._sheets)
        if len(sheets) < _VOTERS:
            return 0 * points, np.full(len(points), np.inf)
        near = sheets[KDTree(points[sheets]).query(points, _VOTERS)[1]]
        return self._normals[near[:, 0]], np.median(self._thickness[near], axis=1)

    def verdicts(self) -> tuple[Ints, Bools, Bools]:
        """The size of patch to use at each, whether it is on a noisy curve, and whether noisy."""
        points = self.tree.data
        voters = self.tree.query(points, list(range(1, min(_VOTERS, len(points)) + 1)))[1]
        on_sheet, half = self._sheets[voters] > 0, voters.shape[1] / 2
        is_sheet = on_sheet.sum(axis=1) > half / 2
        # Noise covers a wide area. A rough spot or two are the features of a clean shape.
        rough = (self._is_rough[voters] & on_sheet).sum(axis=1)[voters].sum(axis=1)
        is_noisy = is_sheet & (rough > _NOISY * on_sheet.sum(axis=1)[voters].sum(axis=1))
        sizes = np.where(is_sheet, _lower_third(self._sheets[voters]), FEWEST)
        if is_sheet.any():
            # Near a border no patch has points all round, so the sheet's inside speaks for it.
            inner, outer = np.flatnonzero(is_sheet & on_sheet[:, 0]), np.flatnonzero(~is_sheet)
            gaps, near = KDTree(points[inner]).query(points[outer])
            is_near = gaps <= _MARGIN * np.append(self._radii[inner], -1)[near]
            outer, near = outer[is_near], inner[near[is_near]]
            sizes[outer], is_noisy[outer], is_sheet[outer] = sizes[near], is_noisy[near], True
        is_curve = ~is_sheet & (self._is_solid[voters].sum(axis=1) > half)
        return (
            np.where(is_curve, _lower_third(self._curves[voters]), sizes),
            is_curve,
            is_noisy | is_curve,
        )


@dataclass(frozen=True)
class Patch:
    """The nearest points to each of some, along their principal axes, the longest first."""

    middles: Floats  # (patches, 3)
    axes: Floats  # (patches, 3, 3), in columns
    spreads: Floats  # (patches, 3)
    local: Floats  # (patches, points, 3), from the middle
    gaps: Floats  # (patches, points), from the first point
    weights: Floats  # (patches, points)

    @classmethod
    def round(cls, centres: Floats, tree: KDTree, size: int) -> "Patch":
        gaps, near = tree.query(centres, size + 1, workers=-1)
        return cls.of(tree.data[near], gaps, np.ones(gaps.shape))

    @classmethod
    def of(cls, points: Floats, gaps: Floats, weights: Floats) -> "Patch":
        shares = (weights / weights.sum(axis=1, keepdims=True))[:, None]
        middles = shares @ points
        offsets = points - middles
        variances, axes = np.linalg.eigh(offsets.swapaxes(1, 2) * shares @ offsets)
        spreads = np.sqrt(np.maximum(variances[:, ::-1], 1e-18 * variances[:, 2:] + 1e-300))
        axes = axes[..., ::-1]
        return cls(middles[:, 0], axes, spreads, offsets @ axes, gaps, weights)

    def is_sheet(self) -> Bools:
        x, y, _ = (self.local - self.local[:, :1]).transpose(2, 0, 1)
        angles = np.arctan2(y, x)
        angles = np.sort(np.where(self.gaps > _RIM * self.gaps[:, -1:], angles, angles[:, -1:]))
        widest = np.diff(angles, append=angles[:, :1] + 2 * np.pi).max(axis=1)
        is_double = np.abs(self.local[..., 2]).mean(axis=1) > _HOLLOW * self.spreads[:, 2]
        is_flat = self.spreads[:, 2] < _FLAT * self.spreads[:, 1]
        is_double &= (self.spreads[:, 2] > 2 * self.gaps[:, 1] / 3) & ~self.is_rough()
        return (widest < _WIDEST_GAP) & is_flat & ~is_double

    def is_rough(self) -> Bools:
        near = slice(1, _NEAREST + 1)
        sines = (self.local[:, near, 2] - self.local[:, :1, 2]) / self.gaps[:, near].clip(1e-300)
        return (sines**2).mean(axis=1) > _ROUGH**2

    def is_slender(self) -> Bools:
        return self.spreads[:, 1] < _SLENDER * self.spreads[:, 0]

    def is_solid(self) -> Bools:
        """In cross-section, unlike a tube or a ribbon."""
        radii = norms(self.local[..., 1:] / self.spreads[:, None, 1:]) / np.sqrt(2)
        return (radii.mean(axis=1) < _HOLLOW) & (self.spreads[:, 2] > _ROUND * self.spreads[:, 1])


def _lower_third(votes: Ints) -> Ints:
    """The lower third of each row's votes that are not 0: chance alone raises some."""
    abstaining = (votes == 0).sum(axis=1)
    places = np.minimum((2 * abstaining + votes.shape[1]) // 3, votes.shape[1] - 1)
    return np.sort(votes)[np.arange(len(votes)), places]
