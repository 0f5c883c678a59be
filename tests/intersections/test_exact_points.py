"""Wide numbers and constructed points against exact fractions, on ties and near-ties."""

from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from oracle import fractions
from scipy.spatial.transform import Rotation

from wrapbench.geometry import exact
from wrapbench.geometry.vectors import row
from wrapbench.intersections.cutting import wide
from wrapbench.intersections.cutting.exact_points import (
    ROWS,
    set_crossing,
    set_piercing,
    set_plain,
    side_of_middle,
    turn,
    turn_to_middle,
)
from wrapbench.intersections.cutting.sheet import new_sheet
from wrapbench.runtime.jit import kernel

PLAIN, PIERCING, CROSSING = range(3)


@kernel
def arithmetic(numbers):
    a, b = row(numbers, 0), row(numbers, 1)
    return wide.plus(a, b), wide.minus(a, b), wide.times(a, b), wide.over(a, b)


@kernel
def build_and_ask(points, given, recipes, questions, answers):
    exact.clear(points.arena)
    for index in range(len(recipes)):
        kind, a, b, c, d, e, tail, head = recipes[index]
        if kind == PLAIN:
            set_plain(points, index, row(given, a))
        elif kind == PIERCING:
            plane = row(given, c), row(given, d), row(given, e)
            set_piercing(points, index, (row(given, a), row(given, b)), plane, (tail, head))
        else:
            set_crossing(points, index, a, b, c, d, 2)
    for index in range(len(questions)):
        a, b, c, d, e, f = questions[index]
        plane = row(given, d), row(given, e), row(given, f)
        answers[index, 0] = turn(points, a, b, c, 2)
        answers[index, 1] = turn_to_middle(points, (a, b, c), plane[0], plane[1], 2)
        answers[index, 2] = side_of_middle(points, (a, b, c), plane)


@pytest.mark.parametrize("scale", [1, 2.0**-500, 2.0**400])
def test_wide_numbers_keep_within_their_bounds(scale):
    random = np.random.default_rng(0)
    for _ in range(200):
        first = random.normal() * scale
        second = random.choice([first, -first, np.nextafter(first, 0), random.normal() * scale])
        numbers = np.array([[first, 0, 0], [second, 0, 0]])
        numbers[:, 1] = np.spacing(numbers[:, 0]) * random.uniform(-0.5, 0.5, 2)
        numbers[:, 2] = np.abs(numbers[:, 0]) * random.choice([0, 2.0**-100, 2.0**-53, 0.1], 2)
        ends = [(high + low - error, high + low + error) for high, low, error in fractions(numbers)]
        results = fractions(np.array(arithmetic(numbers)))
        for a, b in product(*ends):
            for true, (high, low, error) in zip((a + b, a - b, a * b, a / b), results, strict=True):
                assert abs(true - high - low) <= error * Fraction(1001, 1000)
        if scale == 1 and not numbers[:, 2].any():
            assert results[:, 2].max() < 1e-28 * (1 + abs(results[3, 0]))


def area(a, b, c):
    return np.cross(b - a, c - a)[2]


def height(plane, point):
    return np.cross(plane[1] - plane[0], plane[2] - plane[0]) @ (point - plane[0])


def nearest(value):
    """Of two doubles that are equally near, the lower."""
    below = np.nextafter(float(value), -np.inf)
    return min(below, float(value), key=lambda double: abs(Fraction(double) - value))


def constructions(random, given):
    """Recipes for points in the plane of the first three, and those points in fractions."""
    recipes, points = [(PLAIN, k, 0, 0, 0, 0, 0, 0) for k in range(3)], list(given[:3])
    for _ in range(60):
        others = 3 + random.permutation(len(given) - 3)
        if len(points) >= 12:
            a, b, c, d = random.permutation(len(points))[:4]
            recipe, ends = (CROSSING, a, b, c, d, 0, 0, 0), (points[a], points[b])
            if any(recipes[k][0] == CROSSING for k in (a, b, c)):
                continue
            values = [area(points[c], points[d], end) for end in ends]
        else:
            tail = random.integers(3)
            edge = tail, (tail + 1) % 3
            own, foreign = (*edge, *others[:3], *edge), (*others[:2], 0, 1, 2, -1, -1)
            recipe = PIERCING, *(own if random.random() < 0.4 else foreign)
            ends = given[list(recipe[1:3])]
            values = [height(given[list(recipe[3:6])], end) for end in ends]
        if values[0] * values[1] < 0 and len(points) < 17:
            recipes.append(recipe)
            points.append(ends[0] + (ends[1] - ends[0]) * (values[0] / (values[0] - values[1])))
    return np.array(recipes), points


@pytest.mark.parametrize("scale", [1, 2.0**-300, 2.0**300])
@pytest.mark.parametrize("form", ["grid", "turned", "layers", "far"])
def test_constructed_points_are_rounded_correctly_and_tested_exactly(form, scale):
    random, seen = np.random.default_rng(0), set()
    for seed in range(4):
        given = np.vstack([[(0, 0, 0), (4, 0, 0), (0, 4, 0)], random.integers(-1, 4, (9, 3))]) * 1.0
        given[:, 2] = (form != "layers") * np.append([0, 0, 0], random.integers(-1, 2, 9))
        if form != "grid":
            given = Rotation.random(random_state=seed).apply(given) + (form == "far") * 1e6
        given = np.ascontiguousarray(given * scale)
        true_given = fractions(given)
        recipes, expected = constructions(random, true_given)
        triples = random.permutation(list(combinations(range(len(recipes)), 3)))[:60]
        questions = np.hstack([triples, random.integers(0, 6, triples.shape)])
        points, answers = new_sheet(4096).points, np.empty_like(triples, order="C")
        build_and_ask(points, given, recipes, questions, answers)

        rounded, details = points.rounded[: len(recipes)], points.details.reshape(-1, ROWS, 3)
        assert rounded.tolist() == [list(map(nearest, point)) for point in expected]
        rests, errors = (fractions(details[: len(recipes), k]) for k in range(2))
        assert (abs(fractions(rounded) + rests - np.array(expected)) <= 2 * errors).all()
        for question, answer in zip(questions, answers, strict=True):
            a, b, c = (expected[k] for k in question[:3])
            middle, plane = (a + b + c) / 3, true_given[question[3:]]
            values = area(a, b, c), area(*plane[:2], middle), height(plane, middle)
            assert answer.tolist() == [(value > 0) - (value < 0) for value in values]
            seen.update(enumerate(answer))
    assert len(seen) == 9  # every predicate gave every sign
