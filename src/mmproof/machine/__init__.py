"""Pages, files and descriptors: the state to which the policies' decisions are applied.

kernel, operations, snapshot    the one concrete machine, what it is asked, and its frozen state
filemap, page_cache             the one read path; adding pages to a file, and dropping them
xarray, address_space, rmap     a file's slots, and the page tables that map them
memmap, memcg, writeback        folios and their lists; charges; dirty pages
vmscan, lru/, rescuer, slab     the one scan loop, and what it drives
memo                            what a policy has already answered
events, observer                what is reported
symbolic/                       what the solver runs
"""

from mmproof import compiled

compiled.install()
