"""Keeps the nominal assembly of an analysis, so that its report can draw it with no rebuild."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from cqtol.analysis.errors import InputError
from cqtol.evaluation.scene import Scene
from cqtol.geometry.query import Query

if TYPE_CHECKING:
    from cqtol.evaluation.picture import Picture

Poses = Mapping[str, Sequence[Mapping[str, float]]]


@dataclass
class NominalSolids:
    """Solids stay in the process that built them, so one that is to be left takes its picture.

    queries  those of each characteristic
    poses    all those in which each characteristic is measured
    changed  the parts that each source of variation is known to reshape
    """

    scene: Scene | None
    queries: Mapping[str, Sequence[Query]]
    poses: Poses
    changed: dict[str, set[str]] = field(default_factory=dict)
    _taken: "Picture | str | None" = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "scene": None}

    def take(self) -> None:
        """Take the picture now, in every pose that may prove to be critical."""
        self._taken = self._captured(self.poses)

    def picture(self, critical: Mapping[str, int]) -> "Picture | str | None":
        """The picture, or why there is none, or None if there are no solids to draw.

        Args:
            critical: for each characteristic, the number of the pose to draw it in.
        """
        if self.scene:
            return self._captured({n: [self.poses[n][own]] for n, own in critical.items()})
        if self._taken is None or isinstance(self._taken, str):
            return self._taken
        views = {name: [self._taken.views[name][own]] for name, own in critical.items()}
        return replace(self._taken, views=views)

    def _captured(self, poses: Poses) -> "Picture | str | None":
        assert self.scene
        try:
            self.scene.parts(0)
        except InputError:  # it gives only numbers
            return None
        from cqtol.evaluation.picture import capture  # which loads the kernel

        try:
            return capture(self.scene, poses, self.queries)
        except Exception as error:  # noqa: BLE001 (the kernel's errors share no other base)
            return str(error) or type(error).__name__
