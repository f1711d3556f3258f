"""Solving one problem on several threads.

The calling thread works off the solver's stack. Whenever a long run falls into components, it keeps
the largest and lends out the others, which it awaits before it goes on to the tasks beneath them.
Every task does just what it would do on one thread.
"""

from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.base.jit import entry
from infoflow.engine.flow.network import Network, new_network
from infoflow.engine.solver.divide import NEVER, new_tasks, run_tasks
from infoflow.engine.solver.problem import Problem
from infoflow.engine.solver.quotient import Quotient, new_quotient

GRAIN = 2000
"""The fewest links that are worth the trip to another thread."""


class _Loan(NamedTuple):
    height: int  # the tasks of the stack below this one wait for it
    tasks: Array
    scanned: Future[int]


def _new_scratch(vertices: int, edges: int) -> tuple[Network, Quotient, Array]:
    net = new_network(vertices, edges)
    return net, new_quotient(vertices, edges), new_tasks(vertices)


@entry
def _run(
    problem: Problem,
    used: Array,
    net: Network,
    graph: Quotient,
    tasks: Array,
    waiting: int,
    pause: int,
) -> tuple[int, int, int]:
    return run_tasks(problem, used, net, graph, tasks, waiting, pause)


def solve_problem(
    problem: Problem, vertices: int, threads: int, least: tuple[int, int] = (0, 1)
) -> tuple[int, int]:
    """Find the atoms above a level. Return the number of blocks, and the arcs scanned."""
    used = np.array([vertices], np.int64)
    net, graph, stack = _new_scratch(vertices, len(problem.links))
    stack[0] = 0, len(problem.links), least[1], False, least[0]
    if threads == 1 or len(problem.links) < 2 * GRAIN:
        scanned = _run(problem, used, net, graph, stack, 1, NEVER)[2]
    else:
        lender = _Lender(problem, used, threads)
        try:
            scanned = lender.lead(net, graph, stack)
        finally:
            lender.pool.shutdown(cancel_futures=True)
    return int(used[0]), scanned


class _Lender:
    def __init__(self, problem: Problem, used: Array, threads: int) -> None:
        self.problem, self.used, self.threads = problem, used, threads
        self.pool = ThreadPoolExecutor(threads - 1, "infoflow-solver")
        self.loans: list[_Loan] = []

    def lead(self, net: Network, graph: Quotient, stack: Array) -> int:
        """Work off a stack of one task. Return the arcs that all threads scanned."""
        waiting, scanned = 1, 0
        while waiting:
            base = self.loans[-1].height if self.loans else 0
            start, stop, searched = _run(
                self.problem, self.used, net, graph, stack[base:], waiting - base, 2 * GRAIN
            )
            scanned += searched
            if stop:
                waiting = self._lend(stack, base + start, base + stop)
            else:
                waiting = base
                scanned += self._collect(base)
        return scanned

    def _lend(self, stack: Array, start: int, stop: int) -> int:
        """Lend out all but the largest of stack[start:stop]. Return the stack's new height."""
        tasks = stack[start:stop]
        sizes = tasks["stop"] - tasks["start"]
        largest = sizes.argmax()
        ends = np.delete(sizes, largest).cumsum()
        if ends[-1] < GRAIN:
            return stop
        links_a_loan = max(GRAIN, int(ends[-1]) // (4 * self.threads))
        cuts = np.flatnonzero(np.diff(ends // links_a_loan)) + 1
        for lent in np.split(np.delete(tasks, largest), cuts):
            self.loans.append(_Loan(start, lent, self.pool.submit(self._solve, lent)))
        stack[start] = tasks[largest]
        return start + 1

    def _collect(self, height: int) -> int:
        """Finish the loans made at this height, taking back those that no thread has begun."""
        scanned, begun = 0, []
        while self.loans and self.loans[-1].height == height:
            loan = self.loans.pop()
            if loan.scanned.cancel():
                scanned += self._solve(loan.tasks)
            else:
                begun.append(loan.scanned)
        return scanned + sum(future.result() for future in begun)

    def _solve(self, tasks: Array) -> int:
        edges = int((tasks["stop"] - tasks["start"]).max())
        # A connected run has at most one vertex more than links.
        vertices = min(edges + 1, len(self.problem.blocks) // 2)
        net, graph, stack = _new_scratch(vertices + len(tasks), edges)
        stack[: len(tasks)] = tasks
        return _run(self.problem, self.used, net, graph, stack, len(tasks), NEVER)[2]
