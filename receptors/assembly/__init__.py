"""Stage 4: splitting units into receptors, and giving each receptor its parameters.

`Sites` holds what is stated about receptors and derives the rest on demand, by the rules in
`rules`. It records each step, and `trace` reads that record: which lookup rows were used, and
why a value is missing.
"""
