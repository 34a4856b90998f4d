"""The open cuff controller: a pump, two valves and a pressure converter that the host drives."""
