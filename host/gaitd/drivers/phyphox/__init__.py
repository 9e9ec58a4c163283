"""A phone with the phyphox app."""
