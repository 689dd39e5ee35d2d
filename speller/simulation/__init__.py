"""Simulated people, and the amplifier that publishes their EEG."""
