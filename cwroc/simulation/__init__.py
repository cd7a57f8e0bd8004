"""Drawing blocks and evaluating their statistics on the granted cores: into a file or memory."""
