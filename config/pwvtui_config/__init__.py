"""Default settings, procedures and reference tables, as TOML."""
