"""Subjects, sessions and studies in TinyDB files, with raw captures beside them."""
