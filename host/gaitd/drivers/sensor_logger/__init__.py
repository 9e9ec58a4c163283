"""A phone with the Sensor Logger app."""
