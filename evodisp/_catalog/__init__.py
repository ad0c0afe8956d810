"""The published models, as TOML."""
