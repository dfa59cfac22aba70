"""Rigid frames in n assemblies. The sample axis is last here, so that numpy runs along it.

Vectors are 3 × n and rotations 3 × 3 × n. Where every assembly is alike, n is 1 and broadcasts.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from cqtol.analysis import arrays
from cqtol.analysis.arrays import Array

dot, norm, unit, across = (
    partial(each, axis=0) for each in (arrays.dot, arrays.norm, arrays.unit, arrays.across)
)


def cross(first: Array, second: Array) -> Array:
    """Several times as quick as numpy's, with the samples last."""
    (ax, ay, az), (bx, by, bz) = first, second
    return np.array([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx])


def rotation_of(quaternion: Array) -> Array:
    """The rotations of 4 × n quaternions (w, x, y, z), which need not have length one."""
    w, x, y, z = unit(quaternion) * 2**0.5
    return np.array(
        [
            [1 - y * y - z * z, x * y - w * z, x * z + w * y],
            [x * y + w * z, 1 - x * x - z * z, y * z - w * x],
            [x * z - w * y, y * z + w * x, 1 - x * x - y * y],
        ]
    )


def turned_by(quaternion: Array, turn: Array) -> Array:
    """Quaternions turned further by small 3 × n rotation vectors, about their own axes."""
    scalar, vector, half = quaternion[0], quaternion[1:], turn / 2
    onward = vector + scalar * half + cross(vector, half)
    return unit(np.vstack([scalar - dot(vector, half), onward]))


class Frame(NamedTuple):
    """x → rotation·x + origin. `upright` says that the rotation is the identity."""

    rotation: Array
    origin: Array
    upright: bool = False

    @staticmethod
    def of(rotation: Array, origin: Array) -> "Frame":
        upright = rotation.shape[2] == 1 and np.array_equal(rotation, WORLD.rotation)
        return Frame(rotation, origin, upright)

    @staticmethod
    def single(rotation: Array, origin: Array) -> "Frame":
        """From one 3 × 3 rotation and one translation."""
        return Frame.of(rotation[:, :, None], origin[:, None])

    def row(self, index: int) -> tuple[Array, Array]:
        """The 3 × 3 rotation and the translation of one assembly."""
        rotation, origin = (each[..., index % each.shape[-1]] for each in self[:2])
        return rotation, origin

    def direction(self, vectors: Array) -> Array:
        return vectors if self.upright else np.einsum("ijn,jn->in", self.rotation, vectors)

    def point(self, points: Array) -> Array:
        return self.direction(points) + self.origin

    def then(self, inner: "Frame") -> "Frame":
        """A frame that is given in this one's coordinates."""
        origin = self.point(inner.origin)
        if inner.upright:
            return Frame(self.rotation, origin, self.upright)
        return Frame(self.rotated(inner.rotation).rotation, origin)

    def inverse(self) -> "Frame":
        back = Frame(self.rotation.transpose(1, 0, 2), self.origin, self.upright)
        return back._replace(origin=-back.direction(self.origin))

    def rotated(self, rotation: Array) -> "Frame":
        if not self.upright:
            rotation = np.einsum("ijn,jkn->ikn", self.rotation, rotation)
        return Frame(rotation, self.origin)

    def turned(self, radians: Array) -> "Frame":
        """Turned about its own Z axis."""
        cos, sin = np.cos(radians), np.sin(radians)
        x, y = self.rotation[:, 0], self.rotation[:, 1]
        rotation = np.empty((3, 3, max(len(cos), x.shape[1])))
        rotation[:, 0] = x * cos + y * sin
        rotation[:, 1] = y * cos - x * sin
        rotation[:, 2] = self.rotation[:, 2]
        return Frame(rotation, self.origin)

    def shifted(self, axis: int, distance: Array) -> "Frame":
        """Moved along one of its own axes."""
        return self._replace(origin=self.origin + self.rotation[:, axis] * distance)


WORLD = Frame(np.eye(3)[:, :, None], np.zeros((3, 1)), True)


def mounts_of(parents: Mapping[str, str], pose: Callable[[str], Frame]) -> dict[str, Frame]:
    """Each part's pose, as its parent sees it."""
    return {
        part: pose(parent).inverse().then(pose(part)) if parent else pose(part)
        for part, parent in parents.items()
    }
