"""The text formats that a config is made of, or names: TOML, times and noise curves."""
