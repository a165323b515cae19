"""Do the claims notice a wrong policy? See docs/trust.md.

mutants, swap           small changes to policies/, and putting one in force
walks, corpus           what the real policies do, and which statements do it
hunt, oracles           trying a mutant on the claims, and on vectors and recordings
equivalence             mutants that change nothing
isolate, score          one verdict for each mutant, and the shares
bite                    a broken policy for each claim
"""
