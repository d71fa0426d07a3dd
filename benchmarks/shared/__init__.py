"""Holds the rigs and measurements that both tests and benchmarks use. It imports neither."""
