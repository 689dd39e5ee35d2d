"""What users write: run settings, layouts, protocols and tables."""

DEFAULT_LANGUAGE = "en"
