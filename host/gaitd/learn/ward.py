"""Ward's hierarchical clustering (1963). Importing scipy's would take longer than enrolling a person does."""

from typing import NamedTuple

import numpy as np

from gaitd.learn.distances import squared_distances
from gaitd.signals import Array


class Tree(NamedTuple):
    heights: Array  # of each join, in order
    labels: Array  # (join, row): each row's cluster before that join, and then after the last

    def cut(self, count: int) -> Array:
        return self.labels[-count]


def ward(rows: Array) -> Tree:
    centred = rows - rows.mean(axis=0, dtype=float)
    costs, sizes = squared_distances(centred, centred).clip(0), np.ones(len(rows))
    np.fill_diagonal(costs, np.inf)
    heights, labels = [], [np.arange(len(rows))]
    for _ in range(len(rows) - 1):
        kept, joined = divmod(int(costs.argmin()), len(rows))
        cost, both = costs[kept, joined], sizes[kept] + sizes[joined]
        # The update of Lance and Williams.
        summed = (sizes + sizes[kept]) * costs[kept] + (sizes + sizes[joined]) * costs[joined] - sizes * cost
        costs[kept] = costs[:, kept] = summed / (sizes + both)
        costs[joined] = costs[:, joined] = np.inf
        sizes[kept] = both
        heights.append(cost**0.5)
        labels.append(np.where(labels[-1] == joined, kept, labels[-1]))
    return Tree(np.array(heights), np.array(labels))
