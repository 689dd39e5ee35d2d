"""Type with EEG. The public Python interface is `speller.api`."""
