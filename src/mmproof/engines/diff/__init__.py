"""Whether two versions decide alike: a proof that they do, or a run on which they do not.

members, calls            what differs in the two classes, and whether it matters to any call
formulas, lockstep        two symbolic results compared; induction and bounded search on a model
product, search, shrink   both versions on plain Python, and the runs that are tried there
comparison                from all that to a verdict
"""
