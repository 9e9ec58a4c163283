"""Recordings of a sonar."""
