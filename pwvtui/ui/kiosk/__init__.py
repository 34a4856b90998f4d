"""The locked front that measures one subject after another."""
