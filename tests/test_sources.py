"""Entropy functions: against brute force and closed forms, with ties and bad input."""

import math
from collections import Counter
from fractions import Fraction
from itertools import count, product

import numpy as np
import pytest

from infoflow import InputError
from infoflow.sources import cluster_function, discrete_entropy, gaussian_entropy
from tests.support import brute_clusters, strengths


def counted(rows):
    def entropy(s):
        seen = Counter(tuple(row[i] for i in s) for row in rows).values()
        return -sum(c / len(rows) * math.log2(c / len(rows)) for c in seen)

    return entropy


def assert_brute(n, entropy, independent):
    """Brute force breaks ties by noise, so drop its clusters that are tied with a larger one."""
    found = brute_clusters(range(n), independent)
    expected = {
        s: float(value)
        for s, value in found.items()
        if all(value - other > 1e-9 for larger, other in found.items() if larger > s)
    }
    result = strengths(cluster_function(range(n), entropy))
    assert {s: float(value) for s, value in result.items()} == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("seed", range(25))
def test_samples_agree_with_brute_force(seed):
    rows = np.random.default_rng(seed).integers(0, 2 + seed % 2, (3 + seed, 6)).tolist()
    assert_brute(6, discrete_entropy(rows), counted(rows))


@pytest.mark.parametrize("seed", range(25))
def test_gaussians_agree_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    mix = rng.integers(-2, 3, (6, 5)) * (rng.random((6, 5)) < 0.5)
    covariance = mix @ mix.T + np.eye(6)

    def entropy(s):
        part = covariance[np.ix_(list(s), list(s))]
        return math.log2(np.linalg.det(2 * math.pi * math.e * part)) / 2

    assert gaussian_entropy(covariance)({1, 4}) == pytest.approx(entropy({1, 4}))
    assert_brute(6, gaussian_entropy(covariance), entropy)


def test_xor_bits_share_half_a_bit():
    entropy = discrete_entropy([(a, b, a ^ b) for a, b in product((0, 1), repeat=2)], "xyz")
    assert strengths(cluster_function("xyz", entropy)) == {frozenset("xyz"): Fraction(1, 2)}


def test_independent_variables_have_strength_exactly_zero():
    entropy = discrete_entropy(product(range(3), range(5), "aab", range(7)))
    assert strengths(cluster_function(range(4), entropy)) == {frozenset(range(4)): 0}


def test_the_links_of_a_markov_chain_tie_whatever_the_units():
    at = np.arange(12)
    covariance = 0.6 ** abs(at - at[:, None]) * np.outer(7.0**at, 7.0**at)
    (only,) = cluster_function(range(12), gaussian_entropy(covariance))
    assert float(only.strength) == pytest.approx(-math.log2(0.8), abs=1e-9)


def test_the_tolerance_decides_ties_of_floats_only():
    def path(step):
        return lambda s: bool(s & {0, 1}) + (1 + step) * bool(s & {1, 2})

    assert len(cluster_function(range(3), path(1e-6))) == 2
    assert len(cluster_function(range(3), path(1e-8))) == 1
    assert len(cluster_function(range(3), path(1e-8), tolerance=1e-10)) == 2
    assert len(cluster_function(range(3), path(Fraction(1, 10**30)))) == 2


def test_wide_samples_do_not_overflow():
    rows = [[0] * 70, [1] + [0] * 69, [1] * 70]
    assert discrete_entropy(rows)(range(70)) == pytest.approx(math.log2(3))


@pytest.mark.parametrize("variables", [[], ["a"]])
def test_fewer_than_two_variables_have_no_cluster(variables):
    hierarchy = cluster_function(variables, lambda s: 1.5)
    assert (hierarchy.nodes, hierarchy.root) == (variables, None)


@pytest.mark.parametrize(
    ("call", "arguments", "message"),
    [
        (gaussian_entropy, [[[1, 2], [2, 1]]], "not positive definite"),
        (gaussian_entropy, [[[1, 1], [1, 1]]], "not positive definite"),
        (gaussian_entropy, [[[1, 0], [0, 0]]], r"not positive definite: \[1\]\[1\]"),
        (gaussian_entropy, [[[1, 0.5], [0.2, 1]]], "not symmetric"),
        (gaussian_entropy, [[[1, math.nan], [0, 1]]], r"\[0\]\[1\] is nan"),
        (gaussian_entropy, [[[1, 0], [0]]], "square matrix"),
        (gaussian_entropy, [np.eye(2) * 1j], "square matrix"),
        (gaussian_entropy, [np.eye(2), "abc"], "each of the 2 columns"),
        (discrete_entropy, [[]], "no samples"),
        (discrete_entropy, [[1, 2]], "sample 0 must be a list"),
        (discrete_entropy, [[[1, 2], [1]]], "sample 1 has 1 values"),
        (discrete_entropy, [[[1, math.nan]]], "sample 0, column 1"),
        (discrete_entropy, [[[[], 1]]], "sample 0, column 0"),
        (cluster_function, ["ab", gaussian_entropy(np.eye(2))], "not among the columns"),
        (cluster_function, ["ab", lambda s: math.nan], "nan, not a finite number"),
        (cluster_function, ["ab", lambda s: None], "None, not a finite number"),
        (cluster_function, ["abc", lambda s: len(s) ** 2], "not submodular"),
        (cluster_function, [range(20), lambda s: len(s) + (len(s) == 9) / 2], "not submodular"),
        (cluster_function, ["aba", len], "'a' is given more than once"),
        (cluster_function, [3, len], "list of names"),
        (cluster_function, ["ab", 3], "must be a function"),
        (cluster_function, [count(), pytest.fail], "at most 50 variables.*infoflow.cluster"),
    ],
)
def test_bad_input_is_named(call, arguments, message):
    with pytest.raises(InputError, match=message):
        call(*arguments)
