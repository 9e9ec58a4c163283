"""Shapley values of features in Tian et al.'s game, where a feature wins by adding to a coalition's information."""

import numpy as np

from gaitd.learn.information import LEVELS, doubt_bits, joined, quantised
from gaitd.signals import Array

MARGIN_BITS = 0.01


class InformationGame:
    """Counted information never falls when a feature joins, so to win it must beat a shuffled copy of itself."""

    def __init__(self, rows: Array, classes: Array) -> None:
        self.levels, self.classes = quantised(rows).T, classes
        self.shuffled = np.random.default_rng(0).permuted(self.levels, axis=1)

    def wins(self, order: Array) -> Array:
        """For each feature, whether it wins on joining those before it in `order`."""
        won = np.zeros(len(self.levels), dtype=bool)
        cells = np.zeros(len(self.classes), dtype=np.intp)
        for feature in order:
            by_chance = doubt_bits(cells * LEVELS + self.shuffled[feature], self.classes)
            cells = joined(cells, self.levels[feature])
            left = doubt_bits(cells, self.classes)
            won[feature] = by_chance - left > MARGIN_BITS
            if left <= MARGIN_BITS:  # too little is left for anyone to win
                break
        return won


def shapley_values(rows: Array, classes: Array, rounds: int = 20) -> Array:
    """Each feature's share of wins over random orders. A round rotates one order, to put each feature in each place."""
    game, rng, count = InformationGame(rows, classes), np.random.default_rng(0), rows.shape[1]
    orders = [rng.permutation(count) for _ in range(rounds)]
    return np.mean([game.wins(np.roll(order, shift)) for order in orders for shift in range(count)], axis=0)
