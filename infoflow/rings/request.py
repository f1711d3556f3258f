"""Which rings a user asked for. It needs no compiled code until they are sought."""

from dataclasses import InitVar, dataclass
from numbers import Integral

from infoflow.engine.base.errors import InputError, show
from infoflow.engine.model.snapshot import Snapshot
from infoflow.rings.ring import Ring

LIMIT, MIN_SIZE = 20, 4


@dataclass(frozen=True)
class RingRequest:
    """Refuses a bad number at once. With `flags`, errors name options and not keywords."""

    limit: int
    min_size: int
    flags: InitVar[bool] = False

    def __post_init__(self, flags: bool) -> None:
        for keyword, least in ("limit", 1), ("min_size", 2):
            count = getattr(self, keyword)
            if not isinstance(count, Integral) or isinstance(count, bool) or int(count) < least:
                name = f"--{keyword.replace('_', '-')}" if flags else keyword
                raise InputError(f"{name} {show(count)} is not a whole number of {least} or more")

    def find(self, tree: Snapshot, threads: int | None = None) -> list[Ring]:
        """The tree must have its edges."""
        from infoflow.rings.ranking import find_rings

        return find_rings(tree, int(self.limit), int(self.min_size), threads)
