"""Traffic for a venue: the load test, the benchmarks and the simulated traders."""
