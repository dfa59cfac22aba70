"""A model with a source of its own for each part: a script, a function, or a STEP or BREP file."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cqtol.analysis.dimension import Dimension
from cqtol.analysis.errors import InputError, located
from cqtol.evaluation.parameters.catalogue import Parameter
from cqtol.evaluation.scripts.rebuilt import Built, RebuiltModel
from cqtol.geometry.watch import Watch

if TYPE_CHECKING:
    from cqtol.geometry.placed import PlacedParts


class PartsModel(RebuiltModel):
    """Each part stands where its own source puts it. Its dimensions are `part.name`."""

    def __init__(self, sources: Mapping[str, RebuiltModel | Path]) -> None:
        super().__init__()
        self._sources = dict(sources)
        self._models = {n: each for n, each in sources.items() if isinstance(each, RebuiltModel)}
        self._imported: dict[Path, Any] = {}
        self.label = ", ".join(
            each.name if isinstance(each, Path) else each.label for each in sources.values()
        )
        self.path = next((each.path for each in self._models.values() if each.path), None)

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_imported": {}}

    @contextmanager
    def _owner(self, name: str) -> Iterator[tuple[str, RebuiltModel, str]]:
        """A dimension's part, that part's model, and its name there."""
        part = max((n for n in self._sources if name.startswith(f"{n}.")), key=len, default=None)
        if part not in self._models:
            known = [each for each in self.defaults() if each.endswith(f".{name}")]
            hint = (
                f"Write {' or '.join(known)}"
                if known
                else f"Begin it with {' or '.join(f'{n}.' for n in self._models)}"
            )
            cause = f"{part!r} is a finished solid" if part else "it names no part of the model"
            raise InputError(f"dimension {name!r} is not a parameter, since {cause}. {hint}")
        with located(f"part {part!r}"):
            yield part, self._models[part], name.removeprefix(f"{part}.")

    def _own(self, part: str, values: Mapping[str, Any]) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for name, value in values.items():
            with self._owner(name) as (owner, _, inner):
                own |= {inner: value} if owner == part else {}
        return own

    def check_dimension(self, name: str) -> None:
        with self._owner(name) as (_, model, inner):
            model.check_dimension(inner)

    def may_have(self, name: str) -> bool:
        return any(name.startswith(f"{part}.") for part in self._models)

    def search(self, name: str, given: Mapping[str, float]) -> Parameter:
        with self._owner(name) as (part, model, inner):
            found = model.search(inner, self._own(part, given))
        return replace(found, name=name, shortened=False)

    def parameters(self, given: Mapping[str, float]) -> list[Parameter]:
        return [
            replace(each, name=f"{part}.{each.name}")
            for part, model in self._models.items()
            for each in model.parameters(self._own(part, given))
        ]

    def bind(self, dimensions: Sequence[Dimension]) -> None:
        super().bind(dimensions)
        for part, model in self._models.items():
            own = self._own(part, {each.name: each for each in dimensions})
            with located(f"part {part!r}"):
                model.bind([replace(each, name=name) for name, each in own.items()])

    def defaults(self) -> Mapping[str, float]:
        return {f"{p}.{n}": x for p, m in self._models.items() for n, x in m.defaults().items()}

    def constants(self) -> Mapping[str, float]:
        return {f"{p}.{n}": x for p, m in self._models.items() for n, x in m.constants().items()}

    @property
    def value_names(self) -> tuple[str, ...]:
        return tuple(f"{p}.{name}" for p, m in self._models.items() for name in m.value_names)

    @property
    def traces(self) -> int:
        return max((model.traces for model in self._models.values()), default=0)

    def texts(self) -> list[bytes]:
        return [
            text
            for each in self._sources.values()
            for text in ([each.read_bytes()] if isinstance(each, Path) else each.texts())
        ]

    def warnings(self) -> list[str]:
        files = {n: m.file for n, m in self._models.items() if m.file}
        own_warnings = [
            f"in {n!r}, {text}" for n, m in self._models.items() for text in m.warnings()
        ]
        return own_warnings + [
            f"'{part}.{name}' varies in {part!r} only, although {other!r} runs {each.file} too"
            for part, own in files.items()
            for name, (each, *_) in self._models[part].overrides.items()
            for other, file in files.items()
            if other != part
            and (own.path.parent / each.file).resolve() in {p.resolve() for p in file.local.sources}
        ]

    def uses_kernel(self, built: Built) -> bool:
        return True

    def run(self, values: dict[str, float], watch: Watch) -> Built:
        """The result holds each model's own `Built`."""
        checks: dict[str, Any] = {"constrain": watch.constrain, "solved": watch.solved}
        built = {
            part: model.run(self._own(part, values), Watch(**checks))
            for part, model in self._models.items()
        }
        return Built(built, watch, tuple(run for each in built.values() for run in each.runs))

    def ending(self, built: Built) -> tuple[str, ...]:
        return tuple(line for each in built.result.values() for line in each.watch.ended_at)

    def geometry(self, built: Built) -> "PlacedParts":
        from cqtol.geometry.gathering import side_by_side

        return side_by_side({part: self._geometry_of(part, built) for part in self._sources})

    def _geometry_of(self, part: str, built: Built) -> "PlacedParts":
        from cqtol.geometry.gathering import gather

        source = self._sources[part]
        if isinstance(source, Path):
            if source not in self._imported:
                self._imported[source] = gather(source, Watch())
            return self._imported[source]
        if found := source.geometry(built.result[part]):
            return found
        raise InputError(
            f"part {part!r} needs a solid, but {source.label} "
            f"{source.without_geometry(built.result[part])}"
        )

    def named(self, built: Built) -> Mapping[Any, Any]:
        return {part: model.named(built.result[part]) for part, model in self._models.items()}

    def returned(self, built: Built, placed: "PlacedParts | None") -> Any:
        assert placed
        self._imported = {}  # the user's function may change what it is given
        return placed.assembly
