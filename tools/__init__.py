"""What the tests, the benchmarks and the builds use. None of it is shipped."""
