"""Records turned into tables, figures and files."""
