"""Arrays in, frozen results out. Knows no file, port or widget."""
