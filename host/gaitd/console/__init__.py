"""The web page that shows a running daemon, and its metrics."""
