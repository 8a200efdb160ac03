"""Speed and memory, beside other programs: `python -m benchmarks`. See docs/performance.md."""
