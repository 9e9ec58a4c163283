"""Events, states and corrections over MQTT, with Home Assistant's discovery. See docs/reference/mqtt.md."""
