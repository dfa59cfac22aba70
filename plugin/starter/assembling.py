"""Decides which of a starter study's dimensions are `per_part`, and which mates it has."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from cqtol.analysis.errors import CqtolError
from cqtol.evaluation.assembly.scene import AssemblyScene
from cqtol.evaluation.evaluator import Evaluator
from cqtol.evaluation.scripts.rebuild import Rebuild
from cqtol.geometry.guesses import Guess
from cqtol.reading.definition import Definition
from cqtol.starter.choosing import Choice
from cqtol.starter.proposal import Proposal


@dataclass(frozen=True)
class Draft:
    """A starter study. Each of its `mates` is as a study writes it."""

    proposal: Proposal
    per_part: Collection[str] = ()
    mates: Sequence[str] = ()


def assembled(choice: Choice, proposal: Proposal, read: Callable[[Draft], Definition]) -> Draft:
    """The fullest draft whose likeliest fit is trusted on the nominal assembly.

    It is tried in this process, since the model has survived these sizes in the trials.
    """
    for first in _drafts(choice, proposal):
        try:
            evaluator = read(first).evaluator()
            doubted = _doubted(evaluator)
            shared = {each.draw_of for each in evaluator.inputs.dimensions if each.draw_of}
            draft = Draft(first.proposal, shared, list(map(str, evaluator.model.findings.mates)))
            # With its mates written out, and fewer draws, some doubts may go.
            doubted = doubted and _doubted(read(draft).evaluator())
        except CqtolError:
            continue
        guesses = draft.proposal.guesses
        kept = [each for each in guesses if doubted.isdisjoint({None, *_names(each)})]
        if kept[:1] == guesses[:1] and (shared or draft.proposal is proposal):
            return replace(draft, proposal=replace(draft.proposal, guesses=kept))
    return Draft(proposal)


def _doubted(evaluator: Evaluator) -> set[str | None]:
    return {each.characteristic for each in evaluator.prepare().notes if each.distrust}


def _drafts(choice: Choice, proposal: Proposal) -> Iterator[Draft]:
    """A fit in which the sizes cancel is worth having, once each part has its own draws."""
    parts = choice.parts.finished() if choice.parts else []
    several = len(parts) > 1 or any(len(each.shape.Solids()) > 1 for each in parts)
    if not several or not any(own.queries for each in proposal.guesses for own in each.measures):
        return
    source = choice.scene.source if isinstance(choice.scene, AssemblyScene) else None
    mates = ["contacts"] * (isinstance(source, Rebuild) and not source.is_solved)
    more = [each for each in proposal.cancelling if each not in proposal.active]
    if proposal.steady:
        proposal = replace(
            proposal,
            guesses=[*proposal.steady, *proposal.guesses],
            active=[*proposal.active, *more],
            shapers=[each for each in proposal.shapers if each not in more],
            untold=[each for each in proposal.untold if each not in more],
            steady=[],
        )
    yield Draft(proposal, [each.name for each in proposal.active], mates)
    if mates:
        yield Draft(proposal, [each.name for each in proposal.active])


def _names(guess: Guess) -> set[str]:
    return {guess.name, *(each.name for each in guess.measures)}
