"""What users write: run settings, layouts, protocols and tables."""
