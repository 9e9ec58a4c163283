"""Events and last-seen states on an MQTT broker, with Home Assistant's discovery. See docs/home-automation.md."""
