"""FiPy: the adapter, and the script that it runs. That writes a plain table."""
