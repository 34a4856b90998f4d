"""Runs the cuff: one cycle on request, watched and vented on a thread of its own."""
