/*
 * What the tree's own loops over pages call, in place of scans.h and fetches.h.
 * The primitives are the methods of `LoopWorld` in policies/readahead/loops.py.
 */
enum fetcher { FETCHER_PLAIN, FETCHER_ORDERED, FETCHER_FORCED };

bool __ask_has_mark(struct folio *folio);
bool __ask_has_workingset(struct folio *folio);
void __do_set_mark(struct folio *folio, bool is_set);
struct folio *__do_allocate(unsigned int order);
bool __do_add(struct folio *folio, unsigned long index);
void __do_read(unsigned long index, unsigned int count);
void __do_enter(int fetcher, unsigned long index, unsigned long size, unsigned long lookahead,
		bool has_scanned);
void __do_leave(void);
void __do_report(unsigned long gap);

/* Allocation never fails, and one thread needs no locks or references. */
#define filemap_alloc_folio(gfp, order, ...) __do_allocate(order)
#define readahead_gfp_mask(mapping) 0
#define memalloc_nofs_save() 0
#define memalloc_nofs_restore(flags) ((void)0)
#define filemap_invalidate_lock_shared(mapping) ((void)0)
#define filemap_invalidate_unlock_shared(mapping) ((void)0)
void folio_put(struct folio *folio) {}

/* The machine sets this flag itself. */
void __folio_set_dropbehind(struct folio *folio) {}

bool folio_test_workingset(struct folio *folio) { return __ask_has_workingset(folio); }
bool folio_test_readahead(struct folio *folio) { return __ask_has_mark(folio); }
void folio_set_readahead(struct folio *folio) { __do_set_mark(folio, true); }
void folio_clear_readahead(struct folio *folio) { __do_set_mark(folio, false); }

int filemap_add_folio(struct address_space *mapping, struct folio *folio, unsigned long index,
		      unsigned int gfp)
{
	return __do_add(folio, index) ? 0 : -EEXIST;
}

/* The filesystem takes every folio that it is offered. */
void read_pages(struct readahead_control *control)
{
	__do_read(control->_index, control->_nr_pages);
	control->_index += control->_nr_pages;
	control->_nr_pages = 0;
}

struct address_space_operations {
	int (*read_folio)(void);
	int (*readahead)(void);
};

void describe_filesystem(void)
{
	THE(address_space)->a_ops = THE(address_space_operations);
	THE(address_space_operations)->read_folio = (int (*)(void))1;
	THE(address_space_operations)->readahead = (int (*)(void))1;
}

/* Each of these runs the tree's function, and notes what the batch was asked for. */

unsigned long page_cache_next_miss(struct address_space *mapping, unsigned long index,
				   unsigned long max_scan)
{
	THE(mmproof)->has_scanned = true;
	return __tree_page_cache_next_miss(mapping, index, max_scan);
}

unsigned long page_cache_prev_miss(struct address_space *mapping, unsigned long index,
				   unsigned long max_scan)
{
	THE(mmproof)->has_scanned = true;
	return __tree_page_cache_prev_miss(mapping, index, max_scan);
}

void do_page_cache_ra(struct readahead_control *control, unsigned long count,
		      unsigned long lookahead)
{
	__do_enter(FETCHER_PLAIN, control->_index, count, lookahead, false);
	__tree_do_page_cache_ra(control, count, lookahead);
	__do_leave();
}

/* Its size is that of the chunks that it goes on to ask for. */
void force_page_cache_ra(struct readahead_control *control, unsigned long count)
{
	__do_enter(FETCHER_FORCED, control->_index, 0, 0, false);
	__tree_force_page_cache_ra(control, count);
	__do_leave();
}

#if SERIES == 618
void page_cache_ra_order(struct readahead_control *control, struct file_ra_state *ra)
{
	__do_enter(FETCHER_ORDERED, control->_index, ra->size, ra->async_size,
		   THE(mmproof)->has_scanned);
	__tree_page_cache_ra_order(control, ra);
	__do_leave();
}
#else
void page_cache_ra_order(struct readahead_control *control, struct file_ra_state *ra,
			 unsigned int order)
{
	__do_enter(FETCHER_ORDERED, control->_index, ra->size, ra->async_size,
		   THE(mmproof)->has_scanned);
	__tree_page_cache_ra_order(control, ra, order);
	__do_leave();
}
#endif

/* Each loop by itself: for WILLNEED, and to be compared with the model's. */

void on_next_miss(unsigned long page, unsigned long count)
{
	describe_file(false);
	__do_report(page_cache_next_miss(THE(address_space), page, count));
}

void on_prev_miss(unsigned long page, unsigned long count)
{
	describe_file(false);
	__do_report(page_cache_prev_miss(THE(address_space), page, count));
}

void on_plain(unsigned long page, unsigned long count, unsigned long lookahead)
{
	DEFINE_READAHEAD(control, THE(file), &THE(file)->f_ra, THE(address_space), page);

	describe_file(false);
	do_page_cache_ra(&control, count, lookahead);
}

void on_forced(unsigned long page, unsigned long count)
{
	DEFINE_READAHEAD(control, THE(file), &THE(file)->f_ra, THE(address_space), page);

	describe_file(false);
	force_page_cache_ra(&control, count);
}

void on_ordered(unsigned long page, unsigned int order)
{
	DEFINE_READAHEAD(control, THE(file), &THE(file)->f_ra, THE(address_space), page);

	describe_file(false);
#if SERIES == 618
	page_cache_ra_order(&control, &THE(file)->f_ra);
#else
	page_cache_ra_order(&control, &THE(file)->f_ra, order);
#endif
}
