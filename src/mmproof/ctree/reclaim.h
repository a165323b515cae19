/*
 * The surroundings of reclaim's small functions, and a call of each. Nothing watches what these
 * stand in for. reclaim.py has already made calls of their arrays and of their results by pointer.
 */
#define CONFIG_LRU_GEN 1
#undef __GENERATING_BOUNDS_H
#define THE(name) ((struct name *)1)
#define LRU_REFS_WIDTH 2
#define MAX_NR_ZONES 1
#define DEFINE_MIN_SEQ(lruvec)

struct mmproof {
	long result;
	long besides;
	int accessed;
	unsigned long vm_flags;
	bool is_file;
	unsigned long min_seq;
	long pages0, pages1, pages2, pages3;
};

struct lru_gen_folio { int unused; };
struct lruvec { struct lru_gen_folio lrugen; };

static unsigned long vm_flags_found(void) { return THE(mmproof)->vm_flags; }
static int accessed_found(void) { return THE(mmproof)->accessed; }
static void put_nr_to_scan(unsigned long pages) { THE(mmproof)->besides = pages; }

#define folio_referenced(folio, is_locked, memcg, flags) ((flags) = vm_flags_found(), accessed_found())

bool folio_is_file_lru(struct folio *folio) { return THE(mmproof)->is_file; }
void folio_set_referenced(struct folio *folio) { THE(mmproof)->besides = true; }

bool folio_test_clear_referenced(struct folio *folio)
{
	bool was_set = THE(mmproof)->besides;

	THE(mmproof)->besides = false;
	return was_set;
}

static unsigned long min_seq_at(int type)
{
	__require(type == 1, "the generations of anonymous pages are looked at");
	return THE(mmproof)->min_seq;
}

static long nr_pages_at(int gen, int type, int zone)
{
	__require(type == 1 && zone == 0 && gen >= 0 && gen < 4, "a count outside the model is read");
	return gen == 0 ? THE(mmproof)->pages0 : gen == 1 ? THE(mmproof)->pages1 :
	       gen == 2 ? THE(mmproof)->pages2 : THE(mmproof)->pages3;
}

/* The entry points. Each leaves a result, and what else the function has written. */

static void call_folio_check_references(bool is_file, bool is_referenced, int accessed,
					bool is_executable, unsigned long other_flags)
{
	THE(mmproof)->is_file = is_file;
	THE(mmproof)->besides = is_referenced;
	THE(mmproof)->accessed = accessed;
	THE(mmproof)->vm_flags = (other_flags & ~(VM_LOCKED | VM_EXEC)) + (is_executable ? VM_EXEC : 0);
	THE(mmproof)->result = folio_check_references(NULL, THE(scan_control));
}

static void call_lru_tier_from_refs(int refs)
{
	THE(mmproof)->besides = 0;
	THE(mmproof)->result = lru_tier_from_refs(refs);
}

static void call_positive_ctrl_err(unsigned long sp_refaulted, unsigned long sp_total, int sp_gain,
				   unsigned long pv_refaulted, unsigned long pv_total, int pv_gain)
{
	THE(ctrl_pos)->refaulted = sp_refaulted;
	THE(ctrl_pos)->total = sp_total;
	THE(ctrl_pos)->gain = sp_gain;
	THE(second_ctrl_pos)->refaulted = pv_refaulted;
	THE(second_ctrl_pos)->total = pv_total;
	THE(second_ctrl_pos)->gain = pv_gain;
	THE(mmproof)->besides = 0;
	THE(mmproof)->result = positive_ctrl_err(THE(ctrl_pos), THE(second_ctrl_pos));
}

static void call_should_run_aging(unsigned long min_seq, unsigned long max_seq, long pages0,
				  long pages1, long pages2, long pages3)
{
	THE(mmproof)->min_seq = min_seq;
	THE(mmproof)->pages0 = pages0;
	THE(mmproof)->pages1 = pages1;
	THE(mmproof)->pages2 = pages2;
	THE(mmproof)->pages3 = pages3;
	THE(mmproof)->besides = -1;
	THE(mmproof)->result = should_run_aging(THE(lruvec), max_seq, false, 0);
}
