"""Users' own statistics: loading them, calling them, and noticing when their code changes."""
