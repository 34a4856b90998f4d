"""A session's result, to look at and to correct."""
