"""Recordings of an accelerometer."""
