"""Statistics of agreement between observers and between methods."""
