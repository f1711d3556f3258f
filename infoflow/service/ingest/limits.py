"""What one server lets its clients ask of it, and how it says no."""

from dataclasses import dataclass

MIB = 1 << 20
MAX_PAGE = 100_000
MAX_INTEGER = 2**63 - 1


@dataclass(frozen=True)
class Limits:
    body_bytes: int = 64 * MIB
    updates: int = 1_000_000
    ahead_seconds: int = 60
    readers: int = 256
    stall_seconds: float = 20


class Refusal(Exception):
    """An answer with a status of its own. Plain bad input is an InputError instead."""

    def __init__(self, status: int, cause: str) -> None:
        super().__init__(cause)
        self.status = status
