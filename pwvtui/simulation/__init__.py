"""A virtual subject with known truth. Shares no logic with the analysis."""
