"""The one path from EEG samples to a decoder, live and in replay."""
