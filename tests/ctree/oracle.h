/* For gcc: what compiler.h supplies, written apart from it with GNU's extensions. */
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>

typedef _Bool bool;
typedef __UINT8_TYPE__ u8;
typedef __UINT16_TYPE__ u16;
typedef __UINT32_TYPE__ u32;
typedef __UINT64_TYPE__ u64;
typedef __INT16_TYPE__ s16;
typedef __INT32_TYPE__ s32;
typedef __INT64_TYPE__ s64;
#define loff_t s64
#define true 1
#define false 0
#define USHRT_MAX ((unsigned short)65535)
#define INT_MAX __INT_MAX__
#define UINT_MAX 4294967295U
#define LONG_MAX __LONG_MAX__
#define ULONG_MAX 18446744073709551615UL
#define PAGE_SIZE 4096UL
#define PAGE_MASK (-4096UL)

#define likely(x) ((x) ? 1 : 0)
#define unlikely(x) ((x) ? 1 : 0)
#define READ_ONCE(x) (*(volatile typeof(x) *)&(x))
#define WRITE_ONCE(x, value) do { READ_ONCE(x) = (value); } while (0)
#define WARN_ON(x) ({ if (x) __builtin_trap(); 0; })
#define BUG_ON(x) ((void)WARN_ON(x))
#define __require(x, cause) BUG_ON(!(x))

/* Each use names its variables afresh, since uses nest. */
#define PICK_AS(op, x, y, n) ({ __auto_type a##n = (x); __auto_type b##n = (y); \
				a##n op b##n ? a##n : b##n; })
#define PICK(op, x, y, n) PICK_AS(op, x, y, n)
#define min(x, y) PICK(<, x, y, __COUNTER__)
#define max(x, y) PICK(>, x, y, __COUNTER__)
#define min3(x, y, z) min(min(x, y), z)
#define max3(x, y, z) max(max(x, y), z)
#define min_t(type, x, y) min((type)(x), (type)(y))
#define max_t(type, x, y) max((type)(x), (type)(y))
#define CLAMP_AS(x, y, z, n) ({ typeof((x) + (y) + (z)) v##n = (x), l##n = (y), h##n = (z); \
				v##n >= h##n ? h##n : v##n <= l##n ? l##n : v##n; })
#define CLAMP(x, y, z, n) CLAMP_AS(x, y, z, n)
#define clamp(x, y, z) CLAMP(x, y, z, __COUNTER__)
#define clamp_t(type, x, y, z) clamp((type)(x), (type)(y), (type)(z))
#define round_down(x, unit) (~(typeof(x))((unit) - 1) & (x))
#define round_up(x, unit) (1 + ((typeof(x))((unit) - 1) | ((x) - 1)))
#define LOW_BITS(x, unit) ((typeof(x))(unit) - 1)
#define ALIGN(x, unit) (~LOW_BITS(x, unit) & (LOW_BITS(x, unit) + (x)))
#define ALIGN_DOWN(x, unit) ALIGN((x) - ((unit) - 1), unit)
#define IS_ALIGNED(x, unit) ((LOW_BITS(x, unit) & (x)) == 0)
#define DIV_ROUND_UP(x, by) (((x) + (by) - 1) / (by))
#define BIT(n) (1UL << (n))
#define ilog2(x) (sizeof(x) <= 4 ? fls(x) - 1 : fls64(x) - 1)

static int fls(u32 x) { return x ? 32 - __builtin_clz(x) : 0; }
static int fls64(u64 x) { return x ? 64 - __builtin_clzl(x) : 0; }
static unsigned fls_long(u64 x) { return fls64(x); }
static int ffs(int x) { return x ? __builtin_ctz(x) + 1 : 0; }
static u64 hweight_long(u64 x) { return __builtin_popcountl(x); }
static bool is_power_of_2(u64 x) { return x && !(x & (x - 1)); }
static int order_base_2(u64 x) { int n = 0; while (n < 64 && 1UL << n < x) n++; return n; }
static u64 roundup_pow_of_two(u64 x) { BUG_ON(!x); return 1UL << order_base_2(x); }
static u64 rounddown_pow_of_two(u64 x) { return 1UL << ilog2(x); }
static u64 __ffs(u64 x) { BUG_ON(!x); return __builtin_ctzl(x); }
static u64 __fls(u64 x) { BUG_ON(!x); return 63 - __builtin_clzl(x); }

/* Each line of input is a call, and gets a line of output. */
static u64 in[64];
static sigjmp_buf next_call;
static void run(void);
static void show(u64 number) { printf(" %lu", number); }
static void on_trap(int signal) { siglongjmp(next_call, 1); }

int main(void)
{
	int count;

	sigaction(SIGILL, &(struct sigaction){.sa_handler = on_trap}, NULL);
	sigaction(SIGTRAP, &(struct sigaction){.sa_handler = on_trap}, NULL);
	sigaction(SIGFPE, &(struct sigaction){.sa_handler = on_trap}, NULL);
	while (scanf("%d", &count) == 1) {
		for (int i = 0; i < count; i++)
			scanf("%lu", &in[i]);
		if (sigsetjmp(next_call, 1))
			printf(" undefined");
		else
			run();
		printf("\n");
	}
}
