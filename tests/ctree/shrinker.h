/* For gcc: what do_shrink_slab() needs around it, on one node with three cgroups. */
#define SHRINK_STOP (~0UL)
#define SHRINK_EMPTY (~0UL - 1)
#define SHRINKER_NUMA_AWARE 1
#define SHRINKER_MEMCG_AWARE 2
#define do_div(n, base) ((n) /= (unsigned)(base))
#define trace_mm_shrink_slab_start(...)
#define trace_mm_shrink_slab_end(...)
#define count_vm_events(...)
#define cond_resched()

/* The shrinker's own debt comes first. A cgroup is its number. */
static long debts[3];
static long take(long *debt) { long old = *debt; *debt = 0; return old; }
#define atomic_long_xchg(debt, zero) take(debt)
#define atomic_long_add_return(more, debt) (*(debt) += (more))
#define xchg_nr_deferred_memcg(node, shrinker, memcg) take(&debts[memcg])
#define add_nr_deferred_memcg(more, node, shrinker, memcg) (debts[memcg] += (more))

struct shrink_control { int nid, memcg; u64 nr_to_scan, nr_scanned; };
struct shrinker { u64 (*count_objects)(), (*scan_objects)(); long batch, *nr_deferred; int seeks, flags; };
static u64 do_shrink_slab(struct shrink_control *, struct shrinker *, int);

enum { FREEABLE, PRIORITY, REFUSES, SEEKS, BATCH, MEMCG, MEMCG_AWARE, DEBTS };
static u64 scanned;
static u64 count(void *shrinker, void *control) { return in[FREEABLE]; }

static u64 scan(void *shrinker, struct shrink_control *control)
{
	if (in[REFUSES])
		return SHRINK_STOP;
	scanned += control->nr_to_scan;
	return 0;
}

static void run(void)
{
	struct shrink_control control = {.memcg = in[MEMCG]};
	int flags = in[MEMCG_AWARE] ? SHRINKER_MEMCG_AWARE : 0;
	struct shrinker shrinker = {count, scan, in[BATCH], debts, in[SEEKS], flags};

	scanned = 0;
	for (int i = 0; i < 3; i++)
		debts[i] = in[DEBTS + i];
	do_shrink_slab(&control, &shrinker, in[PRIORITY]);
	show(scanned);
	for (int i = 0; i < 3; i++)
		show(debts[i]);
}
