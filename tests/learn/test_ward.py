import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage

from gaitd.learn.ward import ward


@pytest.mark.parametrize("count", [2, 3, 17, 120])
def test_it_joins_as_scipy_does(count):
    rng = np.random.default_rng(count)
    rows = (rng.normal(size=(count, 30)) + 3 * rng.integers(3, size=(count, 1))).astype(np.float32)
    tree, expected = ward(rows), linkage(rows, "ward")
    np.testing.assert_allclose(tree.heights, expected[:, 2], rtol=1e-6)
    for clusters in range(1, min(count, 9)):
        ours, theirs = tree.cut(clusters), fcluster(expected, clusters, "maxclust")
        assert np.array_equal(ours == ours[:, None], theirs == theirs[:, None])
