"""The default decoder: one probabilistic model for decoding, stopping and learning."""
