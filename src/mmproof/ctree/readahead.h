/*
 * Readahead's surroundings: what the machine shows it, and the calls that the machine makes.
 * The primitives are the methods of `World` in policies/readahead/translated.py.
 */
#define THE(name) ((struct name *)1)

struct mmproof {
	bool hit_is_marked;
	bool has_scanned;
};

unsigned long __ask_device_ra_pages(void);
unsigned int __ask_device_io_pages(void);
bool __ask_has_large_folios(void);
unsigned long __ask_pages_in_file(void);
bool __ask_is_congested(void);
bool __ask_is_random(void);
bool __ask_is_executable(void);
bool __ask_is_hugepage(void);
unsigned long __ask_vma_start(void);
unsigned long __ask_vma_pages(void);
unsigned int __ask_order_of(struct folio *folio);
struct folio *__ask_load(unsigned long index);
bool __ask_is_hit(struct folio *folio);
bool __see_is_marked(struct folio *folio);
void __later_Unmark(void);
void __later_UnmarkAt(unsigned long index);

bool blk_cgroup_congested(void) { return __ask_is_congested(); }
struct backing_dev_info *inode_to_bdi(struct inode *inode) { return THE(backing_dev_info); }
loff_t i_size_read(struct inode *inode) { return __ask_pages_in_file() * PAGE_SIZE; }
unsigned long vma_pages(struct vm_area_struct *vma) { return __ask_vma_pages(); }

bool mapping_large_folio_support(struct address_space *mapping) { return __ask_has_large_folios(); }
unsigned int mapping_min_folio_order(struct address_space *mapping) { return 0; }
unsigned int mapping_max_folio_order(struct address_space *mapping)
{
	return __ask_has_large_folios() ? 9 : 0;
}

/* Whether a fault drops its lock decides only whether it is retried. */
struct file *maybe_unlock_mmap_for_io(struct vm_fault *vmf, struct file *pinned) { return THE(file); }

unsigned int folio_order(struct folio *folio) { return __ask_order_of(folio); }
long folio_nr_pages(struct folio *folio) { return 1L << __ask_order_of(folio); }

bool folio_test_large(struct folio *folio) { return __ask_order_of(folio); }
unsigned long folio_next_index(struct folio *folio) { return folio->index + folio_nr_pages(folio); }

/* Shadow entries are not shown. */
void *xa_load(struct xarray *pages, unsigned long index) { return __ask_load(index); }
bool xa_is_value(const void *entry) { return false; }

/* I/O takes no time, so no folio is locked or being written. */
bool folio_test_locked(struct folio *folio) { return false; }
bool folio_test_writeback(struct folio *folio) { return false; }
bool folio_test_uptodate(struct folio *folio) { return true; }

bool folio_test_readahead(struct folio *folio)
{
	return __ask_is_hit(folio) ? THE(mmproof)->hit_is_marked : __see_is_marked(folio);
}

void folio_clear_readahead(struct folio *folio)
{
	if (__ask_is_hit(folio)) {
		THE(mmproof)->hit_is_marked = false;
		__later_Unmark();
	} else {
		__later_UnmarkAt(folio->index);
	}
}

/* Any other flag that the code tests is a free Boolean, which its word holds from the start. */
static const unsigned long known_file_flags = FMODE_RANDOM;
static const unsigned long known_vma_flags = VM_SEQ_READ | VM_RAND_READ | VM_EXEC | VM_HUGEPAGE;
static const unsigned long known_fault_flags = 0;

/* A field that is not set here or in `describe_fault` is refused where it is used. */
static void describe_file(bool hit_is_marked)
{
	THE(mmproof)->hit_is_marked = hit_is_marked;
	THE(mmproof)->has_scanned = false;
	THE(file)->f_mode |= __ask_is_random() ? FMODE_RANDOM : 0;
	THE(file)->f_mapping = THE(address_space);
	THE(address_space)->host = THE(inode);
	THE(backing_dev_info)->ra_pages = __ask_device_ra_pages();
	THE(backing_dev_info)->io_pages = __ask_device_io_pages();
	describe_filesystem();
}

static void describe_fault(unsigned long page, bool is_sequential, bool is_random)
{
	THE(vm_fault)->pgoff = page;
	THE(vm_fault)->vma = THE(vm_area_struct);
	THE(vm_area_struct)->vm_file = THE(file);
	THE(vm_area_struct)->vm_pgoff = __ask_vma_start();
	THE(vm_area_struct)->vm_flags |=
		(is_sequential ? VM_SEQ_READ : is_random ? VM_RAND_READ : 0) +
		(__ask_is_executable() ? VM_EXEC : 0) + (__ask_is_hugepage() ? VM_HUGEPAGE : 0);
}

/* The entry points. */

static void on_open(void)
{
	describe_file(false);
	file_ra_state_init(&THE(file)->f_ra, THE(address_space));
}

static void on_read_miss(unsigned long page, unsigned long count)
{
	DEFINE_READAHEAD(control, THE(file), &THE(file)->f_ra, THE(address_space), page);

	describe_file(false);
	page_cache_sync_ra(&control, count);
}

static void on_read_mark(struct folio *hit, unsigned long page, unsigned long count)
{
	DEFINE_READAHEAD(control, THE(file), &THE(file)->f_ra, THE(address_space), page);

	describe_file(true);
	page_cache_async_ra(&control, hit, count);
}

static void on_fault_miss(unsigned long page, bool is_sequential, bool is_random)
{
	describe_file(false);
	describe_fault(page, is_sequential, is_random);
	do_sync_mmap_readahead(THE(vm_fault));
}

static void on_fault_hit(struct folio *hit, bool is_marked, unsigned long page, bool is_sequential,
		  bool is_random)
{
	describe_file(is_marked);
	describe_fault(page, is_sequential, is_random);
	do_async_mmap_readahead(THE(vm_fault), hit);
}

static unsigned long first_size(unsigned long request, unsigned long maximum)
{
	return get_init_ra_size(request, maximum);
}

static unsigned long next_size(unsigned long maximum)
{
	return get_next_ra_size(&THE(file)->f_ra, maximum);
}
