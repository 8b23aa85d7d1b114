"""Run a PHREEQC input file with the pip package `phreeqc`:  python driver.py column.pqi"""

import sys

if __name__ == "__main__":
    from phreeqc import Phreeqc

    program = Phreeqc()
    errors = program.LoadBuiltInDatabase("phreeqc.dat")
    if not errors:
        program.SetSelectedOutputFileOn(True)
        errors = program.RunFile(sys.argv[1])
    sys.stderr.write(program.GetWarningString() + program.GetErrorString())
    sys.exit(1 if errors else 0)
