"""The paper's Algorithm 1: the principal sequence of partitions of a submodular function h.

Elements join one at a time. When j joins, B*(γ) is the smallest minimiser of h(B) − x_γ(B − j)
over the sets B of j and earlier elements, where x_γ(i) = h({i}) − max(γ, μ_i). It shrinks as γ
grows, so it is described in full by the γ at which each element leaves it.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from itertools import groupby
from typing import TypeAlias

from infoflow.submodular.minnorm import SetFunction, least_minimiser
from infoflow.submodular.sequence import Block, PrincipalSequence

Minimiser: TypeAlias = Callable[[SetFunction, int, Sequence[Fraction | None]], dict[int, Fraction]]
"""Takes h, j and μ_0 .. μ_(j−1), with None for −∞. Returns the least γ with i outside B*(γ), by i.

No critical value is below h(∅), so an element that has left before that may be omitted.
"""


def parametric_minimiser(
    h: SetFunction, j: int, mu: Sequence[Fraction | None]
) -> dict[int, Fraction]:
    """Find the breakpoints of B*(γ) for any submodular h, by divide and conquer.

    Between two known values of B*, minimise at the γ where they cost the same. Either the smaller
    is still best, and that γ is a breakpoint, or a value of B* between the two turns up.
    """
    lowest = h(frozenset()) - 1
    bound = [lowest if value is None else max(value, lowest) for value in mu]
    alone = [h(frozenset([i])) for i in range(j)]

    def best(gamma: Fraction, inner: Block, outer: Block) -> Block:
        cost = {i: max(gamma, bound[i]) - alone[i] for i in sorted(outer - inner)}
        return inner | least_minimiser(h, inner, cost)

    leaves: dict[int, Fraction] = {}
    pending = [(frozenset([j]), best(lowest, frozenset([j]), frozenset(range(j + 1))))]
    while pending:
        inner, outer = pending.pop()
        if between := outer - inner:
            saving = h(inner) + sum(alone[i] for i in between) - h(outer)
            gamma = _water_level([bound[i] for i in between], saving)
            middle = best(gamma, inner, outer)
            if middle in (inner, outer):
                leaves.update(dict.fromkeys(between, gamma))
            else:
                pending += [(inner, middle), (middle, outer)]
    return leaves


def _water_level(bounds: list[Fraction], total: Fraction) -> Fraction:
    """Return the greatest γ at which the sum of max(γ, bound) is `total`."""
    bounds = sorted(bounds)
    while len(bounds) > 1 and bounds[-1] * len(bounds) > total:
        total -= bounds.pop()
    return Fraction(total, len(bounds))


def principal_sequence(
    n: int, h: SetFunction, minimiser: Minimiser = parametric_minimiser
) -> PrincipalSequence:
    """Return the principal sequence of h on 0..n − 1. Each set is evaluated at most once."""
    h = cache(h)
    mu: list[Fraction | None] = []
    links: list[tuple[Fraction, int, int]] = []
    for j in range(n):
        for i, gamma in minimiser(h, j, tuple(mu)).items():
            links.append((gamma, i, j))
            before = mu[i]
            mu[i] = gamma if before is None else max(before, gamma)
        mu.append(None)
    return _partitions(n, links)


def _partitions(n: int, links: list[tuple[Fraction, int, int]]) -> PrincipalSequence:
    """Unite each B*(γ) with the blocks it meets: a link (γ, i, j) joins i and j below γ."""
    block = [frozenset([i]) for i in range(n)]
    sequence: PrincipalSequence = []
    for gamma, tied in groupby(sorted(links, reverse=True), key=lambda link: link[0]):
        above = frozenset(block)
        for _, i, j in tied:
            union = block[i] | block[j]
            for member in union:
                block[member] = union
        if frozenset(block) != above:
            sequence.append((gamma, above))
    return sequence[::-1]
