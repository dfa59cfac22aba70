"""What one run's values have come from, and whether that is known in full."""

from pathlib import Path

from cqtol.analysis.table import Note
from cqtol.evaluation.evaluator import Evaluator
from cqtol.execution.parcel import Identity, gather
from cqtol.sandbox.facts import Aspect, Fact, digest
from cqtol.sandbox.reads import Reads

_MOST_FACTS = 2000
_INPUTS = (Aspect.CONTENT, Aspect.VARIABLE)


class Provenance:
    """Made after the nominal rebuild, from what that read.

    doubt  why values may be neither kept nor served, or empty
    notes  warnings that the rebuilds of this run did not all see the same inputs
    """

    def __init__(self, evaluator: Evaluator, reads: Reads) -> None:
        self.identity = Identity.of(evaluator)
        self.reads = reads
        self.doubt = ""
        self.notes: set[Note] = set()
        gather(reads, self.identity.files)
        self.code = sorted(
            (str(path), digest(text))
            for file in self.identity.files
            for path, text in file.local.sources.items()
        )
        self._nominal_modules = set(reads.modules)
        self._search_path = Fact.now(Aspect.SEARCH_PATH)
        self._known = set(reads.facts)
        self._extent = reads.extent
        if self.identity.live:
            self.doubt = (
                f"{self.identity.live} was passed as a Python object, which may differ from its "
                "file; name it as 'file.py:name' instead"
            )
        elif stale := [fact.name for fact in reads.facts if not fact.holds]:
            self.doubt = f"{min(stale)} has changed since the model read it"
        self._judge()

    def update(self, theirs: Reads | None, elsewhere: bool) -> None:
        """Take in a worker's reads, or else this process's. `elsewhere` may be another machine."""
        if theirs:
            self.reads.include(theirs)
        else:
            gather(self.reads, self.identity.files)
        if self.reads.extent == self._extent:
            return
        self._extent = self.reads.extent
        self._judge()
        seen = {fact[:2] for fact in self._known}
        for fact in sorted(self.reads.facts - self._known):
            if elsewhere and not fact.holds:
                matters = fact.aspect in (*_INPUTS, Aspect.EXISTENCE, Aspect.LINK)
                self._differs(fact, "is not the same on a worker as here", matters)
            elif fact[:2] in seen:
                self._differs(fact, "changed during the run", fact.aspect in _INPUTS)
            seen.add(fact[:2])
        self._known |= self.reads.facts

    def facts(self) -> list[Fact]:
        """A module that only some points import could be found elsewhere on another path."""
        late = self.reads.modules - self._nominal_modules
        return sorted(self.reads.facts | ({self._search_path} if late else set()))

    def _judge(self) -> None:
        reads = self.reads
        self.doubt = self.doubt or reads.unknowable
        if unseen := reads.modules - reads.compiled:
            name = Path(min(unseen)).name
            self.doubt = (
                self.doubt or f"{name} was loaded elsewhere, and may be older than its file"
            )
        if len(reads.facts) > _MOST_FACTS:
            self.doubt = self.doubt or "the model reads too many files to follow"

    def _differs(self, fact: Fact, how: str, matters: bool) -> None:
        what = f"the variable {fact.name}" if fact.aspect is Aspect.VARIABLE else fact.name
        self.doubt = self.doubt or f"{what or fact.aspect} {how}"
        if matters and fact.name not in self.reads.rewritten and not self.notes:
            text = f"{what} {how}, so the rebuilds did not all see the same model; run it again"
            self.notes.add(Note(text, distrust=True))
