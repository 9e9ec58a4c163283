"""A paired node on Wi-Fi."""
