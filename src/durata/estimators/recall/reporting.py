"""How a true duration becomes a report: a multinomial logit over the routes that it can take."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import sparse

from durata.arrays import Array
from durata.estimators.recall.terms import Prior, Term, assemble

EXACT, SLIP, NEAREST, DOWN, UP, FIRST_HEAP = range(6)
# What becomes of a rounded value that lies above the age.
FITS, CUT, KEPT_EXACT, STEPPED_DOWN = range(4)

WIDEST_SLIP = 3
MOST_PULLS = 24
LAG_KNOTS = np.log1p([0, 2, 6, 14, 28, 50, 120])  # In twelfths of `Habits.span`.


@dataclass(frozen=True)
class Habits:
    """The ways of misreporting that are modelled. `span` is a year, or what stands for one."""

    steps: tuple[int, ...]
    span: float
    longest: int

    @property
    def reach(self) -> int:
        return max(*self.steps, WIDEST_SLIP)

    @property
    def heap_points(self) -> Array:
        values = np.arange(1, self.longest + 1)
        return values[np.any(values[:, None] % np.array(self.steps) == 0, axis=1)]


@dataclass(frozen=True)
class _Moves:
    pair: Array
    rule: Array
    step: Array
    aim: Array
    miss: Array
    outcome: Array

    def take(self, rows: Array) -> "_Moves":
        return _Moves(*(getattr(self, each.name)[rows] for each in fields(self)))

    @staticmethod
    def join(parts: list["_Moves"]) -> "_Moves":
        names = [each.name for each in fields(_Moves)]
        return _Moves(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


@dataclass(frozen=True)
class Routes:
    """Every route from each pair of a true duration and an age to a report."""

    pair: Array
    report: Array
    heaped: Array
    offset: Array
    matrix: sparse.csr_array
    priors: list[Prior]

    def chances(self, coefficients: Array) -> Array:
        odds = np.exp(np.clip(self.offset + self.matrix @ coefficients, -60, 60))
        return odds / np.bincount(self.pair, odds)[self.pair]


def routes(habits: Habits, true: Array, age: Array | None) -> Routes:
    moves = _Moves.join(list(_moves(habits, true)))
    if age is not None:
        above = moves.take((moves.rule >= NEAREST) & (moves.aim > age[moves.pair]))
        moves.outcome[(moves.rule >= NEAREST) & (moves.aim > age[moves.pair])] = CUT
        others = [replace(above, outcome=above.outcome + way) for way in (KEPT_EXACT, STEPPED_DOWN)]
        moves = _Moves.join([moves, *others])
    start = true[moves.pair]
    settled = np.choose(moves.outcome, [moves.aim, moves.aim, start, moves.aim - moves.step])
    report = np.clip(settled + moves.miss, 0, None if age is None else age[moves.pair])
    tied = (moves.rule == NEAREST) & (2 * np.abs(moves.aim - start) == moves.step)
    lag = None if age is None else age[moves.pair] - start
    matrix, priors = assemble(_terms(habits, moves, start, lag, tied))
    heaped = (moves.rule >= NEAREST) & (settled != start) & (report != start)
    return Routes(moves.pair, report, heaped, np.log(0.5) * tied, matrix, priors)


def _moves(habits: Habits, true: Array) -> Iterator[_Moves]:
    pair = np.arange(len(true))

    def move(rule: int, step: int, aim: Array, miss: int = 0) -> _Moves:
        same = np.ones_like(pair)
        return _Moves(pair, rule * same, step * same, aim, miss * same, FITS * same)

    yield move(EXACT, 1, true)
    for size in range(1, WIDEST_SLIP + 1):
        yield from (move(SLIP, 1, true, miss) for miss in (-size, size))
    for step in habits.steps:
        past = true % step
        below, above = true - past, true + -true % step
        for miss in (0, -1, 1) if step > WIDEST_SLIP else (0,):
            yield move(NEAREST, step, below, miss).take(2 * past <= step)
            yield move(NEAREST, step, above, miss).take(2 * past >= step)
        if step > 2:
            yield move(DOWN, step, below)
            yield move(UP, step, above)
            yield move(FIRST_HEAP, step, below + step).take(2 * true < step)


def _terms(
    habits: Habits, moves: _Moves, true: Array, lag: Array | None, tied: Array
) -> Iterator[Term]:
    rounds, slips = moves.rule >= NEAREST, moves.rule == SLIP
    directed = (moves.rule == DOWN) | (moves.rule == UP)
    side = np.sign(moves.aim - true)
    distance = np.abs(moves.aim - true) / moves.step
    length = np.log((true * 12 / habits.span + 3) / 15)

    yield rounds, Prior(2.5, -1.5)
    yield moves.rule == NEAREST, Prior(2.0)
    yield moves.rule == DOWN, Prior(2.5, -2.0)
    yield moves.rule == UP, Prior(2.5, -3.0)
    yield moves.rule == FIRST_HEAP, Prior(2.5, -4.0)
    yield rounds & (moves.miss != 0), Prior(2.0, -5.0)
    for step in habits.steps:
        yield rounds & (moves.step == step), Prior(1.5)
        yield directed & (moves.step == step), Prior(1.0)
    yield tied, Prior(1.0)
    yield tied * side, Prior(1.0)
    yield tied * (1 - 2 * (moves.aim // moves.step % 2)), Prior(1.0)
    yield rounds & (moves.aim == 0), Prior(2.0, pool="to zero")

    yield (moves.rule == NEAREST) * (distance - 0.25), Prior(0.7, pool="near distance")
    yield directed * (distance - 0.5), Prior(0.7, pool="far distance")
    yield rounds * length, Prior(0.3, pool="length")
    for point in habits.heap_points[:MOST_PULLS]:
        yield rounds & (moves.aim == point), Prior(0.2, pool="pulls")

    yield slips, Prior(1.5, -3.5)
    yield slips * (np.abs(moves.miss) - 1), Prior(0.8, -1.5)
    yield slips * length, Prior(0.5)
    if lag is None:
        return

    yield moves.outcome == CUT, Prior(2.0, -1.0)
    yield moves.outcome == KEPT_EXACT, Prior(2.0, -1.5)
    yield moves.outcome == STEPPED_DOWN, Prior(2.0, -2.5)
    elapsed = np.log1p(lag * 12 / habits.span)
    centred = elapsed - LAG_KNOTS[3]
    yield rounds * centred, Prior(1.0, 0.3)
    yield slips * centred, Prior(0.5)
    for step in habits.steps:
        yield (moves.step == step) * centred, Prior(0.2, pool="lag by step")
    for low, high in zip(LAG_KNOTS[:-1], LAG_KNOTS[1:], strict=True):
        ramp = np.clip(elapsed, low, high) - np.clip(LAG_KNOTS[3], low, high)
        yield rounds * ramp, Prior(0.4, pool="lag")
