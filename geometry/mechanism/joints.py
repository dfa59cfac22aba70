"""Joints: mates that can place one part on another from a few coordinates, with no solving."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.spatial.transform import Rotation

from cqtol.analysis.arrays import Array
from cqtol.geometry.mechanism.conditions import (
    Coincident,
    Condition,
    OnAxis,
    Parallel,
    PointPlaneDistance,
)
from cqtol.geometry.mechanism.frames import Frame, rotation_of, turned_by
from cqtol.geometry.mechanism.sites import Amount, Arm, Seat, SolverInputs


class Turn(IntEnum):
    """The ways in which a joint can turn, by their number."""

    NONE = 0
    AXIS = 1
    ANY = 3


@dataclass(frozen=True)
class Joint:
    """The second seat is the first, moved along the axes `slides` and then turned.

    `offset` and `degrees` are a further move along Z and turn about it, which are not free. A
    driven joint is one whose freedom has become its offset or its degrees.

    Its coordinates are a length for each slide, and then an angle or a quaternion. A step in them
    is a length for each freedom: a turn counts as the arc that it makes at a common radius.
    """

    seats: tuple[Seat, Seat]
    slides: tuple[int, ...] = ()
    turn: Turn = Turn.NONE
    offset: Amount = 0.0
    degrees: Amount = 0.0

    @property
    def freedoms(self) -> int:
        return len(self.slides) + self.turn

    @property
    def coordinates(self) -> int:
        return self.freedoms + (self.turn is Turn.ANY)

    def forward(self, first: Frame, coordinates: Array, sizes: SolverInputs) -> Frame:
        """The second seat's frame, from the first's."""
        frame = self._slid(first, coordinates, sizes, 1.0)
        if self.turn is Turn.ANY:
            return frame.rotated(rotation_of(coordinates[-4:]))
        return self._turned(frame, coordinates, sizes, 1.0)

    def backward(self, second: Frame, coordinates: Array, sizes: SolverInputs) -> Frame:
        """The first seat's frame. A joint that turns every way is always taken forward."""
        return self._slid(self._turned(second, coordinates, sizes, -1.0), coordinates, sizes, -1.0)

    def _slid(self, frame: Frame, coordinates: Array, sizes: SolverInputs, sign: float) -> Frame:
        for axis, distance in zip(self.slides, coordinates, strict=False):
            frame = frame.shifted(axis, sign * distance)
        return frame.shifted(2, sign * sizes.amount(self.offset)) if self.offset else frame

    def _turned(self, frame: Frame, coordinates: Array, sizes: SolverInputs, sign: float) -> Frame:
        if self.turn is Turn.AXIS:
            return frame.turned(sign * coordinates[-1])
        if self.degrees:
            return frame.turned(sign * np.radians(sizes.amount(self.degrees)))
        return frame

    def axis_of(self, freedom: int) -> tuple[int, bool]:
        """Which axis a freedom follows, and whether it turns: about the second seat's axis."""
        if freedom < len(self.slides):
            return self.slides[freedom], False
        return (2 if self.turn is Turn.AXIS else freedom - len(self.slides)), True

    def advance(self, coordinates: Array, step: Array, radius: float) -> None:
        count = len(self.slides)
        coordinates[:count] += step[:count]
        if self.turn is Turn.AXIS:
            coordinates[-1] += step[-1] / radius
        elif self.turn is Turn.ANY:
            coordinates[-4:] = turned_by(coordinates[-4:], step[-3:] / radius)

    def nearest(self, relative: Frame, sizes: SolverInputs) -> Array:
        """The coordinates that come closest to putting the second seat at `relative`."""
        origin = relative.origin[:, 0] - [0, 0, sizes.amount(self.offset)[0]]
        coordinates = [origin[axis] for axis in self.slides]
        if self.turn is Turn.AXIS:
            coordinates.append(twist_of(relative))
        elif self.turn is Turn.ANY:
            coordinates += list(
                Rotation.from_matrix(relative.rotation[:, :, 0]).as_quat(scalar_first=True)
            )
        return np.array(coordinates).reshape(-1, 1)

    def conditions(self, parts: tuple[str, str]) -> list[Condition]:
        """The same joint as equations, for where it closes a loop."""
        first, second = self.seats
        axes = Arm(first, 2, self.offset), Arm(second)
        conditions: list[Condition] = [
            (Coincident, OnAxis, PointPlaneDistance)[len(self.slides)](parts, axes)
        ]
        if self.turn is not Turn.ANY:
            conditions.append(Parallel(parts, axes))
        if self.turn is Turn.NONE:
            conditions.append(Parallel(parts, (Arm(first, 0, 0.0, self.degrees), Arm(second, 0))))
        return conditions


def twist_of(relative: Frame) -> float:
    """How far a frame is turned about Z, once its own Z axis is swung upright."""
    matrix = np.round(relative.rotation[:, :, 0], 15) + 0.0
    sine, cosine = matrix[1, 0] - matrix[0, 1], matrix[0, 0] + matrix[1, 1]
    return float(np.arctan2(sine, cosine)) if np.hypot(sine, cosine) > 1e-9 else 0.0
