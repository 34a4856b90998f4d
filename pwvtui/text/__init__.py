"""Text from people: decoding it, reading values from it, and showing it safely."""
