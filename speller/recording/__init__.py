"""Writing runs, and reading them and other people's recordings."""
