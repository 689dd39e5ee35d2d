"""CCA to TDCA, their stopping rules, and both contests' finalists as recipes."""
