"""What the checks, the benchmarks and the Python tests share."""
