"""Benchmarks of fastcg against other optimisers. Run them from the project's root."""
