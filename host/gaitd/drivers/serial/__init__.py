"""A node on a serial port."""
