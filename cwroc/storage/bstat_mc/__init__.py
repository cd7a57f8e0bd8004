"""The output of LALSuite's lalpulsar_synthesizeBstatMC; see import_lal.py."""
