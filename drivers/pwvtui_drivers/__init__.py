"""Serial drivers and their emulators. Internal to pwvtui, and independent of it."""
