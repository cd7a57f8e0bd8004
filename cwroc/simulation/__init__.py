"""Making run files: by drawing, by merging, and from LALSuite's output."""
