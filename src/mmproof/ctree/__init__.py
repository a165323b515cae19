"""Reading a policy from the kernel's own C. Nothing in the tree is run, and nothing is written.

folder                          a Linux tree, with any patches applied in memory
tokens, definitions, macros     finding a name in an unconfigured tree, and preprocessing it
declarations                    parsing it, and its types
values, expressions, functions  C as Python in the checked subset, with C's own arithmetic
*.h                             what the compiler, the configuration and the machine supply
readahead                       the policy that the translated functions make
"""
