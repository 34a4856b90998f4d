"""Screens that run a reproducibility study and show how well its observers agree."""
