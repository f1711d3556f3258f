"""Levels as fractions p/q, with 0 <= p < 2**62 and 0 < q < 2**31."""

from infoflow.engine.base.jit import inline, kernel


@inline
def compare(p: int, q: int, other_p: int, other_q: int) -> int:
    """Return a number with the sign of p/q − other_p/other_q."""
    if (p | other_p) >> 31:
        whole = p // q - other_p // other_q
        if whole:
            return whole
        p, other_p = p % q, other_p % other_q
    return p * other_q - other_p * q


@inline
def scaled_down(amount: int, p: int, q: int) -> int:
    """Return amount × p/q, rounded down. That must fit, but amount × p need not."""
    return amount // q * p + amount % q * (p // q) + amount % q * (p % q) // q


@kernel
def lowest_terms(p: int, q: int) -> tuple[int, int]:
    a, b = p, q
    while b:
        a, b = b, a % b
    return p // a, q // a
