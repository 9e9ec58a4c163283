"""Recordings of a pressure mat."""
