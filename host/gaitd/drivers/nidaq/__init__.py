"""A National Instruments card."""
