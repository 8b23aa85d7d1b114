"""How a case is run: a pool hands it to a supervisor process, which starts and ends a worker."""
