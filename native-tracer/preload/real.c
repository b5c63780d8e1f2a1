#include "real.h"
#include <errno.h>

/* Before glibc 2.34, dlsym allocates, and an allocator may take a mutex before we have found the
 * real functions. The process has one thread then, so the mutex can be left alone. */
static int skip_mutex(pthread_mutex_t *mutex) {
    (void)mutex;
    return 0;
}

static int clear_mutex(pthread_mutex_t *mutex, const pthread_mutexattr_t *attributes) {
    (void)attributes;
    memset(mutex, 0, sizeof(pthread_mutex_t));
    return 0;
}

struct ls_real real = {.pthread_mutex_init = clear_mutex,
                       .pthread_mutex_lock = skip_mutex,
                       .pthread_mutex_trylock = skip_mutex,
                       .pthread_mutex_unlock = skip_mutex};

static void *find_condvar_function(const char *name, bool old) {
    void *found = dlsym(RTLD_NEXT, name);
#if defined(__x86_64__)
    void *oldest = dlvsym(RTLD_NEXT, name, "GLIBC_2.2.5");
    if (old)
        return oldest;
    /* The dlsym of some glibc releases gives the oldest version. */
    if (found == oldest)
        return dlvsym(RTLD_NEXT, name, "GLIBC_2.3.2");
#else
    (void)old;
#endif
    return found;
}

static struct ls_condvar_functions find_condvar(bool old) {
    return (struct ls_condvar_functions){
        .init = find_condvar_function("pthread_cond_init", old),
        .destroy = find_condvar_function("pthread_cond_destroy", old),
        .wait = find_condvar_function("pthread_cond_wait", old),
        .timedwait = find_condvar_function("pthread_cond_timedwait", old),
        .signal = find_condvar_function("pthread_cond_signal", old),
        .broadcast = find_condvar_function("pthread_cond_broadcast", old),
    };
}

static bool is_in_glibc(void *function) {
    Dl_info info;
    return dladdr(function, &info) &&
           (strstr(info.dli_fname, "/libc.so") || strstr(info.dli_fname, "/libpthread.so"));
}

void ls_find_real(void) {
    static LS_THREAD_LOCAL volatile bool finding;
    if (finding)
        return;
    finding = true;
    int saved = errno;
#define LS_FIND(name) real.name = dlsym(RTLD_NEXT, #name);
    LS_REAL_FUNCTIONS(LS_FIND)
#undef LS_FIND
    real.condvar = find_condvar(false);
    real.old_condvar = find_condvar(true);
    real.is_glibc = is_in_glibc(real.pthread_mutex_lock) && is_in_glibc(real.pthread_rwlock_rdlock);
    errno = saved;
    atomic_store_explicit(&real.ready, true, memory_order_release);
    finding = false;
}
