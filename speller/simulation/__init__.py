"""Simulated people, and the amplifier that publishes their EEG."""

DEFAULT_SEED = 1  # a middling to good responder
