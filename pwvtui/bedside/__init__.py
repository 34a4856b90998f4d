"""The engine behind the console, the kiosk and `measure`. No widgets."""
