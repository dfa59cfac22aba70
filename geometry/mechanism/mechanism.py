"""`Mechanism`: parts that are functions of their dimensions, placed by mates."""

import math
from collections.abc import Callable, Mapping
from typing import Any, Self

from cqtol.analysis.errors import InputError, located, suggest
from cqtol.geometry.kernel import cq
from cqtol.geometry.mechanism.declaration import Declaration
from cqtol.geometry.mechanism.frames import Frame
from cqtol.geometry.mechanism.mates import Mate
from cqtol.geometry.mechanism.parts import PartSpec, is_number, parameters_of
from cqtol.geometry.mechanism.sites import Amount
from cqtol.geometry.mechanism.workbench import Workbench
from cqtol.geometry.query import Query
from cqtol.geometry.shapes import as_part, placement

_RESERVED = "?@/"


class Mechanism:
    """Parts, and the mates that place them. It can be the model of a study.

    A mate takes queries such as `"crank?hub"` or `"block@faces@>Z"`. Its offset, angle or value is
    a number or the name of a dimension. `name` is what messages call it. Two directions point the
    same way or opposite ways as the rough poses have them, unless `opposed` says which.

    `drive` names a freedom that poses move. It starts at `value`, or where the rough poses have
    it. A turn is in degrees, right-handed about the first feature's direction, and zero where the
    parts' X axes line up, seen along the joint: their Y axes if either feature runs along its X,
    and their Z axes if the other then runs along its Y. A slide runs from the first feature's
    origin to the second's, along the first's direction.
    """

    def __init__(self) -> None:
        self.declaration = Declaration()
        self._workbench: Workbench | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_workbench": None}

    def __repr__(self) -> str:
        declared = self.declaration
        mates = "1 mate" if len(declared.mates) == 1 else f"{len(declared.mates)} mates"
        return f"<Mechanism of {', '.join(declared.parts)}, with {mates}>"

    def add(
        self,
        name: str,
        part: Callable[..., Any] | cq.Workplane | cq.Shape,
        *,
        fixed: bool = False,
        near: cq.Location | tuple[float, float, float] | None = None,
        dimensions: Mapping[str, Amount] | None = None,
        color: cq.Color | str | None = None,
    ) -> Self:
        """Add a shape, or a function whose numeric parameters become dimensions `name.parameter`.

        `near` is a rough pose, which chooses between the ways in which the mechanism can be put
        together. A fixed part stands exactly there. `dimensions` gives a parameter another
        default, or the name of a dimension whose value it shares.
        """
        if (
            not isinstance(name, str)
            or not name
            or name != name.strip()
            or set(name) & {*_RESERVED}
        ):
            raise InputError(f"{name!r} cannot name a part; use text without {' '.join(_RESERVED)}")
        if name in self.declaration.parts:
            raise InputError(f"the mechanism already has a part {name!r}")
        with located(f"part {name!r}"):
            shape = as_part(part)
            if shape is None and not callable(part):
                raise InputError(
                    f"it is a {type(part).__name__}; give a function, a Workplane or a Shape"
                )
            function = part if shape is None and callable(part) else None
            sources, defaults = parameters_of(name, function, dimensions or {})
            for parameter, source in sources.items():
                if source != f"{name}.{parameter}":
                    self._amount(parameter, source)
                if source in self.declaration.drives:
                    raise InputError(f"{source!r} is a drive, and a pose never rebuilds a part")
            self.declaration.parts[name] = PartSpec(
                name,
                part if shape is None else shape,
                sources,
                defaults,
                fixed,
                _frame(near),
                _color(color),
            )
        self._workbench = None
        return self

    def dimension(self, name: str, default: float) -> Self:
        """Declare a dimension that several parts share, or that a mate uses."""
        if name in self.declaration.names:
            raise InputError(f"the mechanism already has a dimension {name!r}")
        _finite(f"the default of {name!r}", default)
        self.declaration.shared[name] = default
        self._workbench = None
        return self

    def rigid(
        self,
        first: str,
        second: str,
        *,
        offset: Amount = 0.0,
        angle: Amount | None = None,
        opposed: bool | None = None,
        name: str | None = None,
    ) -> Self:
        """Hold two features together, origin on origin and direction on direction.

        `angle` is the turn about that direction; by default, the nearest quarter turn. Two whole
        parts are held as their rough poses have them.
        """
        return self._mate("rigid", first, second, name, offset=offset, angle=angle, opposed=opposed)

    def revolute(
        self,
        first: str,
        second: str,
        *,
        offset: Amount = 0.0,
        drive: str | None = None,
        value: float | None = None,
        opposed: bool | None = None,
        name: str | None = None,
    ) -> Self:
        """A hinge. The second feature's origin lies `offset` along the axis from the first's."""
        return self._joint("revolute", first, second, name, drive, value, opposed, offset=offset)

    def slider(
        self,
        first: str,
        second: str,
        *,
        angle: Amount | None = None,
        drive: str | None = None,
        value: float | None = None,
        opposed: bool | None = None,
        name: str | None = None,
    ) -> Self:
        """Slide along a common axis without turning. `angle` is as for `rigid`."""
        return self._joint("slider", first, second, name, drive, value, opposed, angle=angle)

    def cylindrical(
        self,
        first: str,
        second: str,
        *,
        drive: str | None = None,
        value: float | None = None,
        opposed: bool | None = None,
        name: str | None = None,
    ) -> Self:
        """Turn about and slide along a common axis. A drive turns it."""
        return self._joint("cylindrical", first, second, name, drive, value, opposed)

    def ball(self, first: str, second: str, *, name: str | None = None) -> Self:
        """Hold two centres together, and leave every turn free."""
        return self._mate("ball", first, second, name)

    def planar(
        self,
        first: str,
        second: str,
        *,
        offset: Amount = 0.0,
        opposed: bool | None = None,
        name: str | None = None,
    ) -> Self:
        """Slide and turn on a flat face, `offset` along the first one's outward normal."""
        return self._mate("planar", first, second, name, offset=offset, opposed=opposed)

    def coincident(
        self, first: str, second: str, *, opposed: bool | None = None, name: str | None = None
    ) -> Self:
        """Put a centre, an axis or a plane on another."""
        return self._mate("coincident", first, second, name, opposed=opposed)

    def concentric(
        self, first: str, second: str, *, opposed: bool | None = None, name: str | None = None
    ) -> Self:
        """Give two round features a common axis, or two spheres a common centre."""
        return self._mate("concentric", first, second, name, opposed=opposed)

    def parallel(
        self, first: str, second: str, *, opposed: bool | None = None, name: str | None = None
    ) -> Self:
        """Keep two faces, two axes, or an axis and a face parallel."""
        return self._mate("parallel", first, second, name, opposed=opposed)

    def distance(
        self,
        first: str,
        second: str,
        value: Amount | None = None,
        *,
        drive: str | None = None,
        name: str | None = None,
    ) -> Self:
        """Keep centres, axes or planes apart. From a plane it counts along the outward normal."""
        return self._measuring("distance", first, second, name, drive, value)

    def angle(
        self,
        first: str,
        second: str,
        value: Amount | None = None,
        *,
        drive: str | None = None,
        name: str | None = None,
    ) -> Self:
        """Keep the degrees between two directions: outward normals, or axes."""
        if isinstance(value, int | float) and not 0 < value < 180:
            raise InputError(
                f"an angle of {value} is not between 0 and 180; at those, use parallel"
            )
        return self._measuring("angle", first, second, name, drive, value)

    def on_face(self, point_or_edge: str, face: str, *, name: str | None = None) -> Self:
        """Rest a point or an edge on a flat, cylindrical or spherical face."""
        return self._mate("on_face", point_or_edge, face, name)

    def tangent(
        self,
        first: str,
        second: str,
        *,
        crowned: bool = False,
        inside: bool | None = None,
        name: str | None = None,
    ) -> Self:
        """Make planes, cylinders or spheres touch, from inside where one is a hollow.

        A cylinder touches along a line. `crowned`, it touches only at its middle and may rock; of
        two cylinders, that is the second. `inside` settles the side for circular edges.
        """
        return self._mate("tangent", first, second, name, crowned=crowned, inside=inside)

    def pin_in_slot(
        self, pin: str, slot: str, other_side: str | None = None, *, name: str | None = None
    ) -> Self:
        """Keep the middle of a pin in the middle of a slot.

        The slot is its centre line or arc, its two walls, or its two round ends.
        """
        return self._mate("pin_in_slot", pin, slot, name, other_side)

    def assembly(
        self,
        pose: Mapping[str, float] | None = None,
        dimensions: Mapping[str, float] | None = None,
    ) -> cq.Assembly:
        """The solved mechanism, with some drives moved and some dimensions changed."""
        drives = self.declaration.drives
        for drive, place in (pose or {}).items():
            if drive not in drives:
                raise InputError(f"the mechanism has no drive {drive!r}. {suggest(drive, drives)}")
            _finite(drive, place)
        for name, value in (dimensions or {}).items():
            self.declaration.check_dimension(name)
            _finite(name, value)
        sizes = {name: value for name, value in (dimensions or {}).items() if name not in drives}
        bench = self._bench(sizes)
        if bench.tilts(sizes):
            # The joints' zeros follow from their directions, so it is laid out as a study would.
            bench = Workbench(self.declaration, self.declaration.nominal(sizes))
        return bench.assembly({**(dimensions or {}), **(pose or {})})

    def freedoms(self) -> list[str]:
        """The motions that no mate or drive holds, in words."""
        return self._bench({}).freedoms()

    def _bench(self, given: Mapping[str, float]) -> Workbench:
        known = {*self.declaration.defaults, *self.declaration.drives}
        lacking = {name: value for name, value in given.items() if name not in known}
        if lacking:
            return Workbench(self.declaration, self.declaration.nominal(lacking))
        if self._workbench is None:
            self._workbench = Workbench(self.declaration, self.declaration.nominal({}))
        return self._workbench

    def _joint(
        self,
        kind: str,
        first: str,
        second: str,
        name: str | None,
        drive: str | None,
        value: float | None,
        opposed: bool | None,
        **amounts: Any,
    ) -> Self:
        if value is not None and drive is None:
            raise InputError(
                f"{kind}({first}, {second}): 'value' is where a drive starts; add drive="
            )
        return self._mate(
            kind, first, second, name, drive=drive, value=value, opposed=opposed, **amounts
        )

    def _measuring(
        self,
        kind: str,
        first: str,
        second: str,
        name: str | None,
        drive: str | None,
        value: Amount | None,
    ) -> Self:
        if value is None and drive is None:
            raise InputError(f"{kind}({first}, {second}) needs a value, or a drive")
        return self._mate(kind, first, second, name, drive=drive, value=value)

    def _mate(
        self,
        kind: str,
        first: str,
        second: str,
        name: str | None,
        third: str | None = None,
        **options: Any,
    ) -> Self:
        texts = [first, second] if third is None else [first, second, third]
        label = repr(name) if name else f"{kind}({', '.join(map(str, texts))})"
        with located(f"mate {label}"):
            for key in ("offset", "angle", "value"):
                if options.get(key) is not None:
                    options[key] = self._amount(key, options[key])
            self.declaration.admit(Mate(kind, tuple(map(_query, texts)), label, name, **options))
        self._workbench = None
        return self

    def _amount(self, key: str, amount: Any) -> Amount:
        if not isinstance(amount, str):
            return _finite(key, amount)
        self.declaration.check_dimension(amount)
        return amount


def _finite(what: str, value: Any) -> float:
    if not is_number(value) or not math.isfinite(value):
        raise InputError(f"{what} is {value!r}, not a finite number")
    return float(value)


def _query(text: Any) -> Query:
    if not isinstance(text, str):
        raise InputError(
            f"a feature is named by text such as 'crank?hub', not a {type(text).__name__}"
        )
    return Query.parse(text)


def _frame(near: Any) -> Frame | None:
    if near is None:
        return None
    if isinstance(near, cq.Vector) or (isinstance(near, tuple | list) and len(near) == 3):
        near = cq.Location(cq.Vector(near))
    if not isinstance(near, cq.Location):
        raise InputError(f"near is {near!r}; give a cq.Location, or a point (x, y, z)")
    return Frame.single(*placement(near))


def _color(color: cq.Color | str | None) -> cq.Color | None:
    try:
        return cq.Color(color) if isinstance(color, str) else color
    except ValueError:
        raise InputError(f"{color!r} is not a colour that CadQuery knows") from None
