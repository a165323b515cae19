/* The model's loops that fetch pages, in place of the tree's, on the same terms as its scans. */
void __fetch_Plain(unsigned long index, unsigned long count, unsigned long lookahead);
void __fetch_Forced(unsigned long index, unsigned long count, unsigned long ra_pages);
void __fetch_Ordered(unsigned long index, unsigned long size, unsigned long async_size,
		     unsigned int order, bool has_scanned);
unsigned int __ask_order_used(unsigned int order, unsigned long size);

void describe_filesystem(void) {}

void do_page_cache_ra(struct readahead_control *control, unsigned long count,
		      unsigned long lookahead)
{
	__fetch_Plain(control->_index, count, lookahead);
}

void force_page_cache_ra(struct readahead_control *control, unsigned long count)
{
	__fetch_Forced(control->_index, count, control->ra->ra_pages);
}

#if SERIES == 618
void page_cache_ra_order(struct readahead_control *control, struct file_ra_state *ra)
{
	ra->order = __ask_order_used(ra->order, ra->size);
	__fetch_Ordered(control->_index, ra->size, ra->async_size, ra->order,
			THE(mmproof)->has_scanned);
}
#else
void page_cache_ra_order(struct readahead_control *control, struct file_ra_state *ra,
			 unsigned int order)
{
	__fetch_Ordered(control->_index, ra->size, ra->async_size, min(order, 9) + 2,
			THE(mmproof)->has_scanned);
}
#endif
