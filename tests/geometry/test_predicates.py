"""The predicates against exact fractions, on ties, near-ties and extreme exponents."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import fractions

from wrapbench.geometry.predicates import orient2d, orient3d
from wrapbench.geometry.spheres import CENTRE_ERROR, circumcentre_from_first, in_sphere
from wrapbench.geometry.vectors import row
from wrapbench.runtime.jit import kernel


@kernel
def signs(p):
    a, b, c, d, e = row(p, 0), row(p, 1), row(p, 2), row(p, 3), row(p, 4)
    return orient2d(a, b, c, 2), orient3d(a, b, c, d), in_sphere((a, b, c, d), e)


@kernel
def centre(p):
    return circumcentre_from_first((row(p, 0), row(p, 1), row(p, 2), row(p, 3)))


def determinant(rows):
    if len(rows) == 1:
        return rows[0, 0]
    return sum(
        (-1) ** k * rows[0, k] * determinant(np.delete(rows[1:], k, 1)) for k in range(len(rows))
    )


def exact_signs(points):
    arms = fractions(points[1:]) - fractions(points[0])
    lifted = np.column_stack([arms, (arms * arms).sum(axis=1)])
    values = determinant(arms[:2, :2]), determinant(arms[:3]), -determinant(lifted)
    return tuple((value > 0) - (value < 0) for value in values)


def near_ties(seed, count):
    random = np.random.default_rng(seed)
    for _ in range(count):
        points = random.integers(-1, 2, (5, 3)) * random.choice([1, 0.1, 1 / 3])
        points = points @ random.choice([np.eye(3), np.linalg.qr(random.normal(size=(3, 3)))[0]])
        points = points + random.choice([0, 0.7, 1e6])
        yield points + np.spacing(points) * random.integers(-1, 2, (5, 3)) * random.integers(2)


@pytest.mark.parametrize("scale", [1, 2.0**-300, 2.0**300, 2.0**-1000, 2.0**990])
def test_ties_and_near_ties(scale):
    seen = set()
    for points in near_ties(0, 300):
        expected = exact_signs(points * scale)
        assert signs(points * scale) == expected
        seen.update(enumerate(expected))
    assert len(seen) == 9  # every predicate gave every sign


@settings(derandomize=True, deadline=None, database=None, max_examples=200)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=15, max_size=15))
def test_any_doubles(values):
    points = np.reshape(values, (5, 3))
    assert signs(points) == exact_signs(points)


def test_the_widest_range_of_exponents_fits_the_arena():
    random = np.random.default_rng(0)
    for _ in range(40):
        points = random.uniform(-1, 1, (5, 3)) * random.choice([1.7e308, 1e-320], (5, 3))
        assert signs(points) == exact_signs(points)


def test_circumcentres_of_slivers():
    for points in near_ties(1, 400):
        arms = fractions(points[1:4]) - fractions(points[0])
        if volume := determinant(arms):
            halves = (arms * arms).sum(axis=1) / 2
            columns = [np.where(np.arange(3) == k, halves[:, None], arms) for k in range(3)]
            expected = [determinant(column) / volume for column in columns]
            if 1e-100 < (radius := max(map(abs, expected))) < 1e100:
                error = np.abs(np.array(expected, float) - centre(points)).max()
                assert error <= CENTRE_ERROR * radius
