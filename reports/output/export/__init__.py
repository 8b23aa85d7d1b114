"""Cases for use without Python: as JSON, as a statement, and with their true values."""
