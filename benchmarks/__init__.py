"""The benchmark suite: `scripts/benchmark`. docs/benchmarks.md has the method and the figures."""
