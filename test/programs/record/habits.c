/* Things that real programs do, each with a known number of acquisitions. */
#include "support.h"
#include <dlfcn.h>
#include <semaphore.h>
#include <signal.h>
#include <spawn.h>
#include <sys/time.h>
#include <ucontext.h>

pthread_mutex_t counted = PTHREAD_MUTEX_INITIALIZER;
pthread_mutex_t early = PTHREAD_MUTEX_INITIALIZER;
sem_t ticks;

__attribute__((constructor)) static void before_main(void) {
    if (getenv("TAKE_EARLY"))
        take(&early, 3);
}

static void count(void) {
    take(&counted, 100);
}

static void *count_once(void *unused) {
    take(&counted, 1);
    return unused;
}

static void *count_many(void *unused) {
    take(&counted, 25000);
    return unused;
}

static void contend(void) {
    run_threads(4, count_many, NULL);
}

static void lock_counted(void) {
    pthread_mutex_lock(&counted);
}

static void unlock_counted(void) {
    pthread_mutex_unlock(&counted);
}

static void forks(void) {
    pthread_atfork(lock_counted, unlock_counted, unlock_counted);
    pid_t child = fork();
    take(&counted, child == 0 ? 2000 : 1000);
    if (child == 0)
        _exit(0);
    waitpid(child, NULL, 0);
}

static void execs(void) {
    char *const no_environment[] = {NULL};
    char *const command[] = {"habits", "count", NULL};
    pid_t child;
    take(&counted, 1);
    if (posix_spawn(&child, "/proc/self/exe", NULL, NULL, command, no_environment) == 0)
        waitpid(child, NULL, 0);
    execle("/proc/self/exe", "habits", "count", (char *)NULL, no_environment);
    abort();
}

static void closes_descriptors(void) {
    printf("next descriptor: %d\n", dup(0));
    take(&counted, 1);
    for (int fd = 0; fd < 1024; fd++)
        close(fd);
    run_threads(1, count_once, NULL);
    execl("/proc/self/exe", "habits", "count", (char *)NULL);
    abort();
}

static void loads_plugins(void) {
    for (char **path = arguments; *path; path++) {
        void *plugin = dlopen(*path, RTLD_NOW);
        void (*enter)(pthread_mutex_t *) = plugin ? dlsym(plugin, "enter") : NULL;
        if (!enter)
            abort();
        enter(&counted);
        dlclose(plugin);
    }
}

static void short_threads(void) {
    for (int round = 0; round < 1250; round++)
        run_threads(8, count_once, NULL);
}

static void many_locks(void) {
    enum { LOCKS = 500000 };
    pthread_mutex_t *mutexes = calloc(LOCKS, sizeof(pthread_mutex_t));
    for (int i = 0; i < 2 * LOCKS; i++)
        take(&mutexes[i % LOCKS], 1);
    free(mutexes);
}

static void reuses_address(void) {
    pthread_mutex_init(&counted, NULL);
    take(&counted, 1);
    pthread_mutex_destroy(&counted);
    pthread_mutex_init(&counted, NULL);
    take(&counted, 2);
    /* As a std::mutex is made: with no call at all. */
    counted = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    take(&counted, 3);
}

static volatile sig_atomic_t posts;

static void post(int number) {
    (void)number;
    sem_post(&ticks); // NOLINT(bugprone-signal-handler): POSIX allows it.
    posts++;
}

static void handles_signals(void) {
    long sections = 0;
    sem_init(&ticks, 0, 0);
    signal(SIGALRM, post);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 200}, {0, 200}}, NULL);
    for (; posts < 100; sections++)
        take(&counted, 1);
    signal(SIGALRM, SIG_IGN);
    printf("%ld %d\n", sections, (int)posts);
}

static void runs_coroutine(void) {
    static char stack[1 << 16];
    static ucontext_t caller, coroutine;
    getcontext(&coroutine);
    coroutine.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
    coroutine.uc_link = &caller;
    makecontext(&coroutine, count, 0);
    swapcontext(&caller, &coroutine);
}

static void allocates(void) {
    for (size_t size = 1; size < 1 << 24; size *= 2) {
        void *volatile block = malloc(size);
        free(block);
    }
    forks();
}

int main(int argc, char **argv) {
    static const struct scenario scenarios[] = {{"count", count},
                                                {"contend", contend},
                                                {"fork", forks},
                                                {"exec", execs},
                                                {"close", closes_descriptors},
                                                {"plugins", loads_plugins},
                                                {"short-threads", short_threads},
                                                {"many-locks", many_locks},
                                                {"reuse", reuses_address},
                                                {"signals", handles_signals},
                                                {"allocate", allocates},
                                                {"coroutine", runs_coroutine},
                                                {NULL, NULL}};
    return run_scenario(scenarios, argc, argv);
}
