/*
 * Takes commands from standard input, and answers each with a line. Those on one line, with
 * semicolons between them, are run without a wait for input or output.
 */

#define CONSTANT(name) { #name, name }

static const struct {
	const char *name;
	long value;
} constants[] = {
	CONSTANT(POSIX_FADV_NORMAL), CONSTANT(POSIX_FADV_RANDOM), CONSTANT(POSIX_FADV_SEQUENTIAL),
	CONSTANT(POSIX_FADV_WILLNEED), CONSTANT(POSIX_FADV_DONTNEED), CONSTANT(POSIX_FADV_NOREUSE),
	CONSTANT(MADV_NORMAL), CONSTANT(MADV_RANDOM), CONSTANT(MADV_SEQUENTIAL),
};

/* The command, then its arguments. */
static char *words[24];

static int is(const char *command)
{
	return !strcmp(words[0], command);
}

static long number(int place)
{
	for (size_t n = 0; n < sizeof(constants) / sizeof(*constants); n++)
		if (!strcmp(words[place], constants[n].name))
			return constants[n].value;
	return atol(words[place]);
}

static int run_call(void)
{
	if (is("open_again"))
		open_again(number(1));
	else if (is("read_at"))
		read_at(number(1), number(2), number(3));
	else if (is("read_dontcache"))
		read_dontcache(number(1), number(2), number(3));
	else if (is("write_at"))
		write_at(number(1), number(2), number(3));
	else if (is("sync_file"))
		sync_file(number(1));
	else if (is("advise"))
		advise(number(1), number(2), number(3), number(4));
	else if (is("map_file"))
		map_file(number(1), number(2), number(3), number(4));
	else if (is("map_huge"))
		map_huge(number(1), number(2), number(3), number(4));
	else if (is("touch"))
		touch(number(1), number(2), number(3));
	else if (is("unmap"))
		unmap(number(1));
	else if (is("make_scratch_file"))
		make_scratch_file(words[1]);
	else if (is("prepare"))
		prepare(number(1));
	else if (is("has_large_folios"))
		printf("%d", has_large_folios());
	else if (is("has_hugepage"))
		printf("%d", !madvise(reserve(PAGE, PROT_NONE), PAGE, MADV_HUGEPAGE));
	else if (is("has_dontcache"))
		printf("%d", preadv2(scratch, &(struct iovec){ buffer, 1 }, 1, 0, RWF_DONTCACHE) >= 0);
	else if (is("resident"))
		print_resident(stdout);
	else
		return 0;
	return 1;
}

/* `run_other` has more commands, and returns whether this is one of them. */
static int serve(int (*run_other)(void))
{
	static char line[1024], output[1 << 16];

	setvbuf(stdout, output, _IOFBF, sizeof(output));
	puts("ready");
	while (!fflush(stdout) && fgets(line, sizeof(line), stdin))
		for (char *rest = line; rest; putchar('\n')) {
			int count = 0;

			words[0] = strtok(strsep(&rest, ";"), " \n");
			while (words[count] && count < 23)
				words[++count] = strtok(NULL, " \n");
			if (!count || !(run_call() || (run_other && run_other())))
				errx(2, "unknown command");
		}
	return 0;
}
