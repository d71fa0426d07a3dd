"""Holds the test harnesses and measurements that both tests and benchmarks use. It imports
neither."""
