"""A phone's browser, which streams its accelerometer from a page that this driver serves."""
