"""The page of `cqtol parts`. Its tables have no headers, so that a query can be copied whole."""

from collections.abc import Sequence

from cqtol.geometry.picked import number_text, point_text
from cqtol.listing import ListedPart, Listing
from cqtol.report.pages.page import Cell, Page, Remark, Section, Table, page_of

_MOST_PARAMETERS = 40
_MOST_PARTS = 30
_MOST_CONTACTS = 20
_ONE = {"faces": "face", "edges": "edge", "vertices": "vertex"}
_HINT = "Narrow it with --part NAME, --select %CYLINDER or --near X,Y,Z, or give --all."


@page_of.register
def listing_page(listing: Listing) -> Page:
    wanted, sections, remarks = listing.filter, [], []
    if not (wanted.part or wanted.selector or wanted.near):
        sections.append(_parameters(listing))
    parts = [each for each in listing.parts if each.count or not wanted.selector]
    shown = parts[: _MOST_PARTS if wanted.brief else None]
    sections += [_part(part, wanted.kind) for part in shown]
    if others := parts[len(shown) :]:
        remarks.append(Remark("more parts: " + ", ".join(part.name for part in others)))
    if listing.contacts and not (wanted.selector or wanted.near):
        sections.append(_contacts(listing))
    if any(part.count > len(part.brief) and not part.same_as for part in parts):
        remarks.append(Remark(_HINT, "muted"))
    return Page("Parts", listing.model, listing.model, None, sections, remarks)


def _lines(rows: Sequence[Sequence[str]], more: int, rest: str) -> list[Table | Remark]:
    return [Table([], rows, "llll"), *[Remark(f"and {more} {rest}", "muted")] * bool(more)]


def _parameters(listing: Listing) -> Section:
    named = [p for p in listing.parameters if p.used and not (p.derived or p.literal)]
    named.sort(key=lambda each: each.place.partition(":")[0] not in listing.model)
    literals = [each for each in listing.parameters if each.literal]
    shown = (named or literals)[:_MOST_PARAMETERS] if listing.filter.brief else listing.parameters
    rows = [(p.name, f"{p.value:.10g}", p.place, "worked out" * p.derived) for p in shown]
    rest = "more with --all, which are worked out, typed in calls or unused"
    return Section("parameters", _lines(rows, len(listing.parameters) - len(shown), rest))


def _part(part: ListedPart, kind: str) -> Section:
    title = f"part {part.name}" if part.name else "the part"
    if part.same_as is not None:
        return Section(title, [], f"another {part.same_as}")
    facts = [
        " × ".join(f"{each:.5g}" for each in part.size),
        f"{part.count} {kind if part.count != 1 else _ONE[kind]}",
    ]
    facts += [f"{part.solids} solids"] * (part.solids != 1)
    facts += [f"tags: {', '.join(part.tags)}"] * bool(part.tags)
    rows = [
        (
            each.query or "(no query picks it alone)",
            f"{each.what} at {point_text(each.centre, 3)}",
            f"and {each.count - 1} like it" * (each.count > 1),
        )
        for each in part.brief
    ]
    blocks = _lines(rows, part.count - sum(each.count for each in part.brief), "smaller")
    badge = None if part.valid else Cell("Not valid", tone="bad", style="badge")
    return Section(title, blocks, ", ".join(facts), badge)


def _contacts(listing: Listing) -> Section:
    shown = listing.contacts[: _MOST_CONTACTS if listing.filter.brief else None]
    rows = [
        (
            each.kind,
            *each.features,
            f"radial clearance {number_text(each.clearance)}" * (each.kind == "concentric"),
        )
        for each in shown
    ]
    more = len(listing.contacts) - len(shown)
    return Section("contacts", _lines(rows, more, "more with --all, or --part NAME"))
