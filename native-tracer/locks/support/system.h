/* The CPU and the kernel. Nothing here touches errno, which a TCLock's waiter has lent out. */
#ifndef LOCKSCOPE_SUPPORT_SYSTEM_H
#define LOCKSCOPE_SUPPORT_SYSTEM_H

#include "simulated.h"
#include "swapping.h"

#include <linux/futex.h>
#include <stdatomic.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <time.h>

#define LS_NS_PER_US UINT64_C(1000)
#define LS_NS_PER_S UINT64_C(1000000000)

#if LS_SIMULATED

#define ls_pause ls_sim_pause
#define ls_raw_syscall ls_sim_system_call

#elif defined(__x86_64__)

static inline void ls_pause(void) {
    __asm__ volatile("pause");
}

static inline long ls_raw_syscall(long number, long a, long b, long c, long d) {
    register long r10 __asm__("r10") = d;
    __asm__ volatile("syscall"
                     : "+a"(number)
                     : "D"(a), "S"(b), "d"(c), "r"(r10)
                     : "rcx", "r11", "memory");
    return number;
}

#elif defined(__aarch64__)

static inline void ls_pause(void) {
    __asm__ volatile("yield");
}

static inline long ls_raw_syscall(long number, long a, long b, long c, long d) {
    register long x8 __asm__("x8") = number;
    register long x0 __asm__("x0") = a;
    register long x1 __asm__("x1") = b;
    register long x2 __asm__("x2") = c;
    register long x3 __asm__("x3") = d;
    __asm__ volatile("svc 0" : "+r"(x0) : "r"(x8), "r"(x1), "r"(x2), "r"(x3) : "memory");
    return x0;
}

#else
#error "Lockscope's locks need x86-64 or arm64"
#endif

/* On x86-64, compilers turn the builtin into a prefetch for reading unless told of PREFETCHW. */
static inline void ls_prefetch_to_write(const void *address) {
#if defined(__x86_64__) && !LS_SIMULATED
    __asm__("prefetchw (%0)" : : "r"(address));
#else
    __builtin_prefetch(address, 1);
#endif
}

static inline uint64_t ls_now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * LS_NS_PER_S + (uint64_t)now.tv_nsec;
}

/* Sleeps if *word is `expected`; with a timeout of 0, for as long as it takes. May return early. */
static inline void ls_futex_wait(_Atomic uint32_t *word, uint32_t expected, uint64_t timeout_ns) {
    struct timespec timeout = {(time_t)(timeout_ns / LS_NS_PER_S),
                               (long)(timeout_ns % LS_NS_PER_S)};
    if (LS_ALLOWED(FUTEX))
        ls_raw_syscall(SYS_futex, (long)word, FUTEX_WAIT_PRIVATE, expected,
                       timeout_ns ? (long)&timeout : 0);
}

/* Harmless if the word's owner has seen the change and gone. */
static inline void ls_futex_wake(_Atomic uint32_t *word) {
    if (LS_ALLOWED(FUTEX))
        ls_raw_syscall(SYS_futex, (long)word, FUTEX_WAKE_PRIVATE, 1, 0);
}

#endif
