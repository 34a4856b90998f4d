"""One reader a file format. Each gives the columns as the file has them, and names no channel."""
