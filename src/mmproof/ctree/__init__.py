"""Reading a policy from the kernel's own C. Nothing in the tree is run, and nothing is written.

folder, patches                 a Linux tree, with any patches applied in memory
tokens, definitions, macros     finding a name in an unconfigured tree, and preprocessing it
declarations                    parsing it, and its types
values, expressions, functions  C as Python in the checked subset, with C's own arithmetic
unseen, partly_known, free      what the machine cannot answer: free Booleans, or a refusal
*.h                             what the compiler, the configuration and the machine supply
readahead                       the policy that the translated functions make
loops, compare                  the same with the tree's own loops, and how those differ
digests, watched                the C that is not translated, and whether it has changed
claims, load                    which claims are about the C; all that is known of one tree
"""
