"""Blood pressure from the oscillations in a deflating cuff."""
