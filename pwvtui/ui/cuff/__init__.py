"""The cuff screen, and the plots of a reading."""
