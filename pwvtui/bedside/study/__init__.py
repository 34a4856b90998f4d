"""Runs a reproducibility study: whose turn it is, who may see what, and which sessions are compared."""
