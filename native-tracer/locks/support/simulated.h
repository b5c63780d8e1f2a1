/* Where the locks and samples call native-tracer/simulator, in the build for a simulated machine.
 * That build includes this file first. In any other build, all of it does nothing. */
#ifndef LOCKSCOPE_SUPPORT_SIMULATED_H
#define LOCKSCOPE_SUPPORT_SIMULATED_H

#include <lockscope/settings.h>

#ifdef LS_SIMULATOR

#define LS_SIMULATED 1

/* For what exists only to be traced: it takes no time, and moves no cache line. */
#define LS_UNCHARGED(...)                                                                          \
    do {                                                                                           \
        ls_sim_mute(1);                                                                            \
        __VA_ARGS__;                                                                               \
        ls_sim_mute(-1);                                                                           \
    } while (0)
/* Keeps such a function's variables out of its callers' frames. */
#define LS_UNCHARGED_FUNCTION static __attribute__((noinline, unused, no_sanitize("thread")))

#ifndef LS_SIMULATOR_ITSELF
#define __builtin_ia32_pause ls_sim_pause
#define __builtin_prefetch(...) LS_SIM_PREFETCH(__VA_ARGS__, 0, 0)
#define LS_SIM_PREFETCH(address, for_writing, ...) ls_sim_prefetch(address, for_writing)
#endif

#else

#define LS_SIMULATED 0
#define LS_UNCHARGED(...)                                                                          \
    do {                                                                                           \
        __VA_ARGS__;                                                                               \
    } while (0)
#define LS_UNCHARGED_FUNCTION static inline

#endif

void ls_sim_mute(int change);
void ls_sim_prefetch(const void *address, bool for_writing);
void ls_sim_pause(void);
/* One turn of ls_spin. It adds the further turns that nothing can change. */
void ls_sim_spin(const struct ls_settings *settings, uint64_t *spins);
/* Makes this turn of a busy loop so many pauses longer. */
void ls_sim_back_off(uint64_t pauses);
/* Whether another thread waits for the core, as a kernel would see from its run queue. */
bool ls_sim_core_is_wanted(void);
/* This turn of a busy loop reads the clock only to see whether it has reached `deadline_ns`. */
void ls_sim_await(uint64_t deadline_ns);
/* Keeps the core busy. */
void ls_sim_work(uint64_t ns);
/* Of the threads that want a core, the highest runs. All begin with 0. */
void ls_sim_set_priority(uint32_t tid, int priority);
long ls_sim_system_call(long number, long a, long b, long c, long d);
void *ls_sim_thread_pointer(void);
void ls_sim_set_thread_pointer(void *pointer);

#endif
