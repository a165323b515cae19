/* The model's gap scans, in place of the tree's. That is right only while their digests are known. */
unsigned long __ask_next_miss(unsigned long index, unsigned long max_scan);
unsigned long __ask_pages_before(unsigned long index, unsigned long max_scan);

unsigned long page_cache_next_miss(struct address_space *mapping, unsigned long index,
				   unsigned long max_scan)
{
	unsigned long gap = __ask_next_miss(index, max_scan);

	THE(mmproof)->has_scanned = true;
#if SERIES == 601
	/* With no gap in sight, it gives the last page that it has looked at. */
	if (max_scan && gap - index == max_scan)
		return gap - 1;
#endif
	return gap;
}

unsigned long page_cache_prev_miss(struct address_space *mapping, unsigned long index,
				   unsigned long max_scan)
{
	THE(mmproof)->has_scanned = true;
	return max_scan ? index - __ask_pages_before(index + 1, max_scan) : index;
}
