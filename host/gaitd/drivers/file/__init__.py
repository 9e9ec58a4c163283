"""A recording, played as if a device sent it."""
