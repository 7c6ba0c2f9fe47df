"""The catalogue of quantities, the default tables, and the reading and writing of users' tables.

Programs import from `receptors`; this package is internal.
"""
