"""Specifications: frozen, serialisable values that say what to fit.

Each field is at once a keyword of the library, a flag of the command line, a control of the dashboard and a key
of the project file. Only the standard library is imported here, because `sae --help` is built from these classes.
"""
