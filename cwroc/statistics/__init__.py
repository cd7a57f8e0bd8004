"""Detection statistics: one module for each, and a registry of their names."""
