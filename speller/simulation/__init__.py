"""Simulated people, and the amplifier that publishes their EEG."""

DEFAULT_SEED = 10  # a middling to good responder
