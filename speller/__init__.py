"""Type with EEG."""
