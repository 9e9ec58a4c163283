"""Where events go: ZeroMQ and MQTT."""
