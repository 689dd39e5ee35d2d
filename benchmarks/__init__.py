"""The programs behind the figures in the manual: python -m benchmarks.NAME runs one."""
