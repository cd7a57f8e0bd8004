"""Files: the only code that knows HDF5 or LALSuite's text."""
