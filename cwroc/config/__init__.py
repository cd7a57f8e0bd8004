"""From TOML and flags to a validated, frozen Study."""
