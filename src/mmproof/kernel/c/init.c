/* The only process of a guest. Its commands change settings, so it runs as nothing but init. */
#include <sched.h>
#include <sys/mount.h>
#include <sys/resource.h>
#include <sys/swap.h>
#include <termios.h>
#include <time.h>

#define GROUPS "/sys/fs/cgroup"
#define DEBT_PAGES 512

static char text[1 << 18], group[32], many_pages[64 * PAGE] __attribute__((aligned(PAGE)));

/* A command that may fail answers with the cause, and otherwise with nothing. */
static void report(int has_failed)
{
	if (has_failed)
		fputs(strerror(errno), stdout);
}

static int put(const char *path, const char *value)
{
	int fd = open(path, O_WRONLY);
	int has_failed = fd < 0 || write(fd, value, strlen(value)) < 0;
	int cause = errno;

	close(fd);
	errno = cause;
	return has_failed;
}

/* Empty if there is no such file. */
static char *get(const char *path)
{
	int fd = open(path, O_RDONLY);
	long length = 0, more;

	while ((more = read(fd, text + length, sizeof(text) - 1 - length)) > 0)
		length += more;
	close(fd);
	text[length] = 0;
	return text;
}

/* The serial line is slow, so runs of spaces are left out. */
static void print_on_one_line(const char *from)
{
	for (; *from; from++)
		if (*from != ' ' || from[1] != ' ')
			putchar(*from == '\n' ? ';' : *from);
}

static const char *in_group(const char *name)
{
	static char path[96];

	snprintf(path, sizeof(path), GROUPS "%s/%s", group, name);
	return path;
}

/* All of our own memory is charged before that, so the group holds only a scenario's pages. */
static void join_new_group(const char *limit)
{
	static int groups;

	snprintf(group, sizeof(group), "/g%d", ++groups);
	if (mlock(buffer, file_bytes) || mkdir(in_group(""), 0700) ||
	    put(in_group("memory.max"), limit) || put(in_group("cgroup.procs"), "0"))
		err(2, "cannot join a cgroup");
}

static void leave_group(void)
{
	put(GROUPS "/cgroup.procs", "0");
	fsync(scratch);
	forget();
	rmdir(in_group(""));
}

static long sleeps(void)
{
	struct rusage usage;

	getrusage(RUSAGE_SELF, &usage);
	return usage.ru_nvcsw;
}

/* The disk is asked first, since the end of a request can wake a thread. */
static int is_idle(void)
{
	char path[96];
	long reads = 0, writes = 0, running = 1;

	snprintf(path, sizeof(path), "%s/inflight", disk);
	sscanf(get(path), "%ld %ld", &reads, &writes);
	sscanf(get("/proc/loadavg"), "%*s %*s %*s %ld", &running);
	return !reads && !writes && running == 1;
}

/* Locking memory empties the per-CPU batches of folios, even if it was locked before. */
static void drain_batches(void)
{
	mlock(many_pages, sizeof(many_pages));
}

/* Let all happen that the kernel has put off. Otherwise reclaim does not repeat. */
static void settle(void)
{
	drain_batches();
	/* So many pages flush the whole TLB, after which a touch sets its accessed bit again. */
	mprotect(many_pages, sizeof(many_pages), PROT_READ);
	mprotect(many_pages, sizeof(many_pages), PROT_READ | PROT_WRITE);
	for (size_t at = 0; at < sizeof(many_pages); at += PAGE)
		((volatile char *)many_pages)[at] = 1;
	/*
	 * MGLRU walks the tables only of a process that has been scheduled in since the last walk.
	 * And a flusher that reclaim has woken runs only while we sleep.
	 */
	for (long before = sleeps(); sleeps() == before || !is_idle();)
		usleep(200);
	/* The end of a write puts its folio in a batch, if reclaim has asked for it. */
	drain_batches();
	/* Reading this publishes all the group's counts, by which two-list reclaim steers. */
	get(in_group("cpu.stat"));
}

static void print_memory_stat(char **names)
{
	char key[64];

	get(in_group("memory.stat"));
	for (; *names; names++) {
		char *found = strstr(text, (snprintf(key, sizeof(key), "\n%s ", *names), key));

		printf("%ld ", found ? atol(found + strlen(key)) : -1);
	}
}

static void print_generations(void)
{
	char heading[40], *start, *end;

	snprintf(heading, sizeof(heading), " %s\n", group);
	if (!(start = strstr(get("/sys/kernel/debug/lru_gen_full"), heading)))
		return;
	if ((end = strstr(start, "memcg")))
		*end = 0;
	print_on_one_line(start);
}

static void map_anonymous(long mapping, long pages)
{
	mappings[mapping] = map_alone(pages * PAGE, PROT_READ | PROT_WRITE,
				      MAP_PRIVATE | MAP_ANONYMOUS, -1);
	anon_mapping = mapping;
	anon_pages = pages;
}

static void print_anon_resident(void)
{
	long pages = anon_mapping < 0 ? 0 : anon_pages;

	if (pages && mincore(mappings[anon_mapping], pages * PAGE, resident))
		err(2, "mincore");
	print_runs(stdout, pages);
}

static int make_swap(const char *device, long pages)
{
	uint32_t header[PAGE / 4] = { [256] = 1, [257] = pages }; /* Version, last page. */
	int fd = open(device, O_WRONLY);

	memcpy((char *)header + PAGE - 10, "SWAPSPACE2", 10);
	return fd < 0 || write(fd, header, PAGE) != PAGE || fsync(fd) || close(fd);
}

/* Make the spare disk a swap area, on which io.cost charges a second for each page. */
static int start_throttling(const char *spare)
{
	char model[160], qos[160];
	struct stat status;

	if (stat(spare, &status) || make_swap(spare, 2 * DEBT_PAGES))
		return 1;
	snprintf(model, sizeof(model), "%u:%u ctrl=user wbps=4096 wseqiops=1 wrandiops=1",
		 major(status.st_rdev), minor(status.st_rdev));
	snprintf(qos, sizeof(qos), "%u:%u enable=1 ctrl=user rpct=95 rlat=250 wpct=95 wlat=250 "
		 "min=100 max=100", major(status.st_rdev), minor(status.st_rdev));
	return access("/proc/swaps", F_OK) || put(GROUPS "/cgroup.subtree_control", "+io") ||
	       put(GROUPS "/io.cost.model", model) || put(GROUPS "/io.cost.qos", qos);
}

static long milliseconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/*
 * A group is congested on every disk while it is in debt on any, and swapping runs up debt.
 * io.cost forgives half of it in each 100 ms, so after a while we need a new group.
 */
static void throttle(const char *spare, long on)
{
	static long since, groups;
	char *pages;

	if (on && since && milliseconds() - since < 800)
		return;
	if (since && !put(GROUPS "/cgroup.procs", "0"))
		rmdir(in_group(""));
	since = 0;
	if (!on)
		return;
	snprintf(group, sizeof(group), "/t%ld", ++groups);
	if (swapon(spare, 0) || mkdir(in_group(""), 0700) || put(in_group("cgroup.procs"), "0"))
		err(2, "cannot swap in a new cgroup");
	pages = memset(reserve(DEBT_PAGES * PAGE, PROT_READ | PROT_WRITE), 1, DEBT_PAGES * PAGE);
	since = milliseconds();
	if (madvise(pages, DEBT_PAGES * PAGE, MADV_PAGEOUT) || munmap(pages, DEBT_PAGES * PAGE) ||
	    swapoff(spare))
		err(2, "cannot swap out");
}

static int load_module(const char *path)
{
	int fd = open(path, O_RDONLY);

	return syscall(SYS_finit_module, fd, "", 0) && errno != EEXIST;
}

static int mount_on(const char *folder, const char *type, const char *source, const char *options)
{
	mkdir(folder, 0700);
	return mount(source, folder, type, MS_NOATIME, options);
}

static int run_privileged(void)
{
	if (is("put"))
		report(put(words[1], words[2]));
	else if (is("get"))
		print_on_one_line(get(words[1]));
	else if (is("load_module"))
		report(load_module(words[1]));
	else if (is("mount_on"))
		report(mount_on(words[1], words[2], words[3], words[4]));
	else if (is("join_new_group"))
		join_new_group(words[1]);
	else if (is("leave_group"))
		leave_group();
	else if (is("reclaim"))
		report(put(in_group("memory.reclaim"), words[1]));
	else if (is("swap_on"))
		report(make_swap(words[1], number(2)) || swapon(words[1], 0));
	else if (is("swap_off"))
		report(swapoff(words[1]));
	else if (is("map_anonymous"))
		map_anonymous(number(1), number(2));
	else if (is("anon_resident"))
		print_anon_resident();
	else if (is("start_throttling"))
		report(start_throttling(words[1]));
	else if (is("throttle"))
		throttle(words[1], number(2));
	else if (is("settle"))
		settle();
	else if (is("memory_stat"))
		print_memory_stat(words + 1);
	else if (is("generations"))
		print_generations();
	else
		return 0;
	return 1;
}

/* The second serial port takes the commands. Errors go to the first, with the kernel's messages. */
int main(void)
{
	struct sched_param lowest = { 1 };
	struct termios raw;
	volatile char stack[1 << 17];
	int port;

	if (getpid() != 1)
		errx(2, "this program is for a guest");
	if (mount_on("/proc", "proc", "proc", NULL) || mount_on("/sys", "sysfs", "sysfs", NULL))
		err(2, "the kernel needs CONFIG_PROC_FS and CONFIG_SYSFS");
	if ((port = open("/ttyS1", O_RDWR | O_NOCTTY)) < 0 || tcgetattr(port, &raw))
		err(2, "the kernel needs CONFIG_SERIAL_8250, with two ports");
	cfmakeraw(&raw);
	cfsetspeed(&raw, B115200);
	raw.c_cflag |= CLOCAL;
	tcsetattr(port, TCSANOW, &raw);
	dup2(port, 0);
	dup2(port, 1);
	for (size_t at = 0; at < sizeof(stack); at += PAGE)
		stack[at] = 0;
	/* Nothing else is to run in the middle of a call. */
	put("/proc/sys/kernel/sched_rt_runtime_us", "-1");
	if (mlockall(MCL_CURRENT) || sched_setscheduler(0, SCHED_FIFO, &lowest))
		err(2, "cannot lock memory and run in real time");
	return serve(run_privileged);
}
