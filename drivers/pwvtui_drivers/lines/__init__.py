"""Boards that print one row of numbers for each sample."""
