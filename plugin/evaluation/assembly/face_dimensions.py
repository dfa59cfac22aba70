"""Measures the `between` and `size` dimensions on the nominal solids, and so completes them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from cqtol.analysis.dimension import Dimension
from cqtol.analysis.errors import InputError
from cqtol.analysis.table import Note
from cqtol.evaluation.assembly.pipeline import Declared
from cqtol.evaluation.assembly.scene import AssemblyScene
from cqtol.geometry.gdt.callouts import FaceDimension
from cqtol.geometry.gdt.spans import Span, spans_of
from cqtol.geometry.gdt.toleranced_assembly import part_of
from cqtol.geometry.placed import PlacedParts

# A stated nominal that is further from the solid's, as a share and in bands, is another feature's.
_FAR, _FAR_IN_BANDS = 0.05, 5
_PLAINLY_ANGLED = 10.0
_UNMOVED = 1e-6


def measured_dimensions(
    declared: Declared, placed: PlacedParts, given: Mapping[str, Dimension], warnings: list[str]
) -> tuple[list[Span], dict[str, list[Dimension]]]:
    """The spans, and for each face dimension its draws: one, or one for each hole or copy."""
    spans, draws = [], {}
    for each in declared.dimensions:
        with each.located():
            own = list(_spans(each, placed, bool(given[each.name].per_part)))
            _check_unit(own[0], warnings)
        dimension, notes = declared.readers[each.name](round(own[0].nominal, 9), own[0].angular)
        if own[0].angular and _is_nearer(dimension.nominal, own[0].supplement, own[0]):
            own = [span.supplement for span in own]
        with each.located():
            warnings += [*notes, *_against_the_solid(dimension, own[0].nominal)]
        spans += own
        draws[each.name] = [dimension.draw(s.name) for s in own] if own[1:] else [dimension]
    return spans, draws


def _spans(declared: FaceDimension, placed: PlacedParts, on_copies: bool) -> Iterator[Span]:
    owner = placed.find(part_of(placed, declared))
    copies = [each.name for each in placed.finished() if each.part is owner.part and on_copies]
    if len(copies) < 2:
        yield from spans_of(owner.part, declared)
    for name in copies if len(copies) > 1 else ():
        queries = tuple(replace(query, part=name) for query in declared.queries)
        for span in spans_of(owner.part, replace(declared, queries=queries)):
            yield replace(span, name=f"{span.name} of {name}")


def _check_unit(span: Span, warnings: list[str]) -> None:
    """A face that was picked by mistake must not turn a length into an angle."""
    if span.angular and not span.declared.angular:
        text = f"its two features are at {span.nominal:.6g}° to each other"
        if abs(math.remainder(span.nominal, 90)) < _PLAINLY_ANGLED:
            raise InputError(
                f"{text}, so no length lies between them. Check the queries or, for the angle, "
                "write the tolerance in degrees, as in ±0.5°"
            )
        warnings.append(f"dimension {span.declared.name!r} is taken in degrees, since {text}")


def _is_nearer(nominal: float, span: Span, other: Span) -> bool:
    return abs(nominal - span.nominal) < abs(nominal - other.nominal) - _UNMOVED


def _against_the_solid(dimension: Dimension, measured: float) -> Iterator[str]:
    apart = abs(dimension.nominal - measured)
    if dimension.lower <= measured <= dimension.upper or apart <= _UNMOVED * max(measured, 1):
        return
    if apart > max(_FAR * measured, _FAR_IN_BANDS * 2 * dimension.half_band):
        raise InputError(
            f"it is {measured:.6g} on the solid, not {dimension.nominal:.6g}. Check its queries, "
            "or leave the nominal out"
        )
    yield (
        f"{dimension.name!r} is {measured:.10g} on the solid, and is taken as "
        f"{dimension.nominal:.10g} instead"
    )


def doubled(spans: Sequence[Span], nominal: AssemblyScene, probe: AssemblyScene) -> set[Note]:
    """A warning for each face dimension that a parameter changes too."""

    def size(span: Span, scene: AssemblyScene) -> float:
        first, second = (scene.source.local(span.ends[end].queries[0]) for end in (0, -1))
        if span.is_diameter:
            return float(first.radius[0])
        if span.angular:
            return float(first.direction[0] @ second.direction[0])
        return float((second.origin - first.origin)[0] @ span.direction)

    return {
        Note(
            f"a toleranced parameter changes what {span.declared.name!r} measures, and the two "
            "tolerances are added there. If the drawing has one, take the other off"
        )
        for span in spans
        if abs(size(span, nominal) - size(span, probe)) > _UNMOVED
    }
