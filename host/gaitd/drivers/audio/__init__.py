"""A sound card, through PortAudio."""
