/*
 * What the compiler, the architecture and the configuration supply: x86-64 with Debian's options.
 * A name that is defined here hides the tree's.
 */
#define CONFIG_64BIT 1
#define CONFIG_X86 1
#define CONFIG_X86_64 1
#define CONFIG_MMU 1
#define CONFIG_SMP 1
#define CONFIG_BLOCK 1
#define CONFIG_MEMCG 1
#define CONFIG_BLK_CGROUP 1
#define CONFIG_TRANSPARENT_HUGEPAGE 1
#define CONFIG_READ_ONLY_THP_FOR_FS 1
#define CONFIG_XARRAY_MULTI 1
#define CONFIG_PGTABLE_HAS_HUGE_LEAVES 1
#undef CONFIG_ARM64
#undef CONFIG_PPC32
#undef CONFIG_PPC64
#undef CONFIG_BASE_SMALL
#undef CONFIG_DEBUG_VM
#undef CONFIG_HIGHMEM
#define __KERNEL__ 1
#undef __ASSEMBLY__
#undef __ASSEMBLER__
#undef __CHECKER__
#undef __GENKSYMS__

#define BITS_PER_LONG 64
#define PAGE_SHIFT 12
#define PAGE_SIZE (1UL << PAGE_SHIFT)
#define PAGE_MASK (~(PAGE_SIZE - 1))
#define PMD_SHIFT 21
#define PMD_SIZE (1UL << PMD_SHIFT)
#define PTRS_PER_PTE 512
#define XA_CHUNK_SHIFT 6
#define USHRT_MAX ((unsigned short)~0U)
#define INT_MAX 0x7fffffff
#define UINT_MAX (~0U)
#define LONG_MAX 0x7fffffffffffffffL
#define ULONG_MAX (~0UL)
#define NULL ((void *)0)
#define true 1
#define false 0

typedef _Bool bool;
typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long long u64;
typedef short s16;
typedef int s32;
typedef long long s64;
typedef unsigned long size_t;
typedef long ssize_t;
typedef long long loff_t;

/* None of these changes what one thread computes. */
#define inline
#define noinline
#define __always_inline
#define __attribute__(list)
#define __attribute_const__
#define __bitwise
#define __force
#define __maybe_unused
#define __must_check
#define __private
#define __pure
#define __rcu
#define __read_mostly
#define __user
#define likely(test) (!!(test))
#define unlikely(test) (!!(test))
#define READ_ONCE(object) (object)
#define WRITE_ONCE(object, value) ((void)((object) = (value)))
#define data_race(value) (value)
#define rcu_read_lock() ((void)0)
#define rcu_read_unlock() ((void)0)
#define cond_resched() ((void)0)

/* The kernel's own assertions are counterexamples, whatever the configuration. */
#define BUG_ON(test) __require(!(test), "BUG_ON() fires")
#define VM_BUG_ON(test) __require(!(test), "VM_BUG_ON() fires")
#define VM_WARN_ON(test) __require(!(test), "VM_WARN_ON() fires")
#define VM_WARN_ON_ONCE(test) VM_WARN_ON(test)
#define WARN_ON(test) (__require(!(test), "WARN_ON() fires"), 0)
#define WARN_ON_ONCE(test) WARN_ON(test)

/* The kernel builds these from GNU extensions. `__cast_like` does not evaluate its first argument. */
#define min(a, b) __min(a, b)
#define max(a, b) __max(a, b)
#define min3(a, b, c) __min(__min(a, b), c)
#define max3(a, b, c) __max(__max(a, b), c)
#define min_t(type, a, b) __min((type)(a), (type)(b))
#define max_t(type, a, b) __max((type)(a), (type)(b))
#define clamp(value, low, high) __clamp(value, low, high)
#define clamp_t(type, value, low, high) __clamp((type)(value), (type)(low), (type)(high))
#define round_down(value, unit) ((value) & ~__cast_like(value, (unit) - 1))
#define round_up(value, unit) ((((value) - 1) | __cast_like(value, (unit) - 1)) + 1)
#define ALIGN(value, unit) \
	(((value) + (__cast_like(value, unit) - 1)) & ~(__cast_like(value, unit) - 1))
#define ALIGN_DOWN(value, unit) ALIGN((value) - ((unit) - 1), unit)
#define IS_ALIGNED(value, unit) (!((value) & (__cast_like(value, unit) - 1)))
#define DIV_ROUND_UP(value, divisor) (((value) + (divisor) - 1) / (divisor))
#define BIT(number) (1UL << (number))
#define ilog2(value) (fls64(sizeof(value) > 4 ? (u64)(value) : (u32)(value)) - 1)

int __cint_fls(u64 value);
int __cint_ffs(u64 value);
int __cint_hweight(u64 value);

int fls(unsigned int value) { return __cint_fls(value); }
int fls64(u64 value) { return __cint_fls(value); }
unsigned int fls_long(unsigned long value) { return __cint_fls(value); }
int ffs(unsigned int value) { return __cint_ffs(value); }
unsigned long hweight_long(unsigned long value) { return __cint_hweight(value); }
bool is_power_of_2(unsigned long value) { return __cint_hweight(value) == 1; }
int order_base_2(unsigned long value) { return value > 1 ? __cint_fls(value - 1) : 0; }
unsigned long roundup_pow_of_two(unsigned long value) { return 1UL << __cint_fls(value - 1); }
unsigned long rounddown_pow_of_two(unsigned long value) { return 1UL << (__cint_fls(value) - 1); }

unsigned long __ffs(unsigned long value)
{
	__require(value, "undefined behaviour: __ffs(0)");
	return __cint_ffs(value) - 1;
}

unsigned long __fls(unsigned long value)
{
	__require(value, "undefined behaviour: __fls(0)");
	return __cint_fls(value) - 1;
}
