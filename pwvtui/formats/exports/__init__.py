"""Stored sessions as tables and waves for other programs."""
