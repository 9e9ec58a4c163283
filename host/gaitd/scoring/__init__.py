"""Feature vectors in, calibrated odds out: one back end for every sensor. See docs/methods/scoring.md."""
