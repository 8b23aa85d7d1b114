"""The boundary signals g(t): their transforms G(s), and their shifts in time."""
