#include "run.h"
#include "../simulator/shared/real.h"
#include "order.h"
#include "threads.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/time.h>
#include <time.h>
#include <ucontext.h>
#include <unistd.h>

enum { BAD_USAGE = 2, SIGNAL_STACK_BYTES = 256 << 10, LEAST_TICKS = 3, PATIENT_TICKS = 100 };
/* Setting so many back takes as long as one access does. */
enum { BYTES_PER_ACCESS = 256 };
#define LONGEST_SILENCE_NS UINT64_C(300000000)

void *__real_mmap(void *address, size_t size, int protection, int flags, int fd, off_t offset);
int __real_clock_gettime(clockid_t clock, struct timespec *time);
_Noreturn void __real__exit(int status);

/* The linker's bounds of all variables. */
extern char variables[] __asm__("__data_start"), variables_end[] __asm__("_end");

struct outcome *outcome;

static struct {
    char *picture;
    void *driver_sp;
    uint64_t runs;
    /* For the watchdog. */
    uint64_t seen, seen_cpu_ns;
    int silent_ticks;
} * lasting;

static struct storage real_storage;
static int argument_count;
static char **arguments;
static char said[sizeof outcome->detail]; /* The start of what the program has printed. */

void give_up(const char *message) {
    dprintf(STDERR_FILENO, "%s\n", message);
    __real__exit(BAD_USAGE);
}

void *lasting_memory(size_t size) {
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
    /* Always at the same addresses, which a lock may hash. */
    static char *next = (char *)(UINT64_C(1) << 36);
    void *memory = __real_mmap(next, size, PROT_READ | PROT_WRITE, flags, -1, 0);
    if (memory == MAP_FAILED)
        give_up("there is not enough memory");
    next += (size >> 20 << 20) + (2 << 20);
    return memory;
}

static _Noreturn void end_run(void) {
    void *discarded;
    storage_use(&real_storage);
    __real_ls_switch_stack(&discarded, lasting->driver_sp);
    __builtin_unreachable();
}

void fault_place(int thread, const char *does, struct site site) {
    if (outcome->place_count < MOST_PLACES)
        outcome->places[outcome->place_count++] = (struct place){thread, does, site};
}

void fault(const char *kind, const char *detail) {
    outcome->fault = kind;
    (void)snprintf(outcome->detail, sizeof outcome->detail, "%s", detail ? detail : said);
    end_run();
}

void run_exit(int status) {
    if (status == BAD_USAGE)
        give_up(said);
    if (status != 0)
        fault("wrong-result", NULL);
    end_run();
}

static ssize_t note_output(void *unused, const char *text, size_t length) {
    (void)unused;
    size_t used = strlen(said), room = sizeof said - 1 - used;
    memcpy(said + used, text, length < room ? length : room);
    return (ssize_t)length;
}

/* For a handler that will not return. */
static void unblock_signals(void) {
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
}

static void on_crash(int number) {
    if (!current)
        give_up(strsignal(number));
    fault_place(index_of(current), "crashes", current->site);
    unblock_signals();
    fault("crash", strsignal(number));
}

static uintptr_t instruction_of(const ucontext_t *context) {
#ifdef __x86_64__
    return (uintptr_t)context->uc_mcontext.gregs[REG_RIP];
#else
    return context->uc_mcontext.pc;
#endif
}

/* Ends a loop that makes no call of ours, as when the compiler has moved a plain load out of it. */
static void on_tick(int number, siginfo_t *info, void *context) {
    (void)number, (void)info;
    struct timespec cpu;
    __real_clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &cpu);
    uint64_t cpu_ns = (uint64_t)cpu.tv_sec * 1000000000U + (uint64_t)cpu.tv_nsec;
    uint64_t seen = mix(lasting->runs, outcome->accesses);
    if (seen != lasting->seen || !current) {
        lasting->seen = seen;
        lasting->seen_cpu_ns = cpu_ns;
        lasting->silent_ticks = 0;
    } else if (++lasting->silent_ticks >= LEAST_TICKS &&
               cpu_ns > lasting->seen_cpu_ns + LONGEST_SILENCE_NS) {
        uintptr_t at = instruction_of(context);
        struct site site = current->site;
        memmove(site.frames + 1, site.frames, sizeof site.frames - sizeof *site.frames);
        site.frames[0] = at <= UINT32_MAX ? (uint32_t)at + 1 : 0;
        fault_place(index_of(current), "loops", site);
        lasting->silent_ticks = 0;
        unblock_signals();
        fault("spins-for-ever", "");
    } else if (lasting->silent_ticks > PATIENT_TICKS) {
        give_up("it waits in a call of the C library or the kernel that is not simulated");
    }
}

static void watch_signals(void) {
    stack_t stack = {.ss_sp = lasting_memory(SIGNAL_STACK_BYTES), .ss_size = SIGNAL_STACK_BYTES};
    sigaltstack(&stack, NULL);
    int flags = SA_ONSTACK | SA_RESTART;
    static const int CRASHES[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGTRAP};
    for (size_t i = 0; i < sizeof CRASHES / sizeof *CRASHES; i++)
        sigaction(CRASHES[i], &(struct sigaction){.sa_handler = on_crash, .sa_flags = flags}, NULL);
    struct sigaction tick = {.sa_sigaction = on_tick, .sa_flags = flags | SA_SIGINFO};
    sigaction(SIGALRM, &tick, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 100000}, {0, 100000}}, NULL);
    (void)prctl(PR_SET_PDEATHSIG, SIGKILL);
}

static size_t variables_size(void) {
    return (uintptr_t)variables_end - (uintptr_t)variables;
}

void run_prepare(int argc, char **argv) {
    argument_count = argc;
    arguments = argv;
    outcome = lasting_memory(sizeof *outcome);
    lasting = lasting_memory(sizeof *lasting);
    lasting->picture = lasting_memory(variables_size());
    order_prepare();
    watch_signals();
    stdout = stderr = fopencookie(NULL, "w", (cookie_io_functions_t){.write = note_output});
    if (!stderr || setvbuf(stderr, NULL, _IONBF, 0) != 0)
        give_up("there is not enough memory");
    real_storage = storage_begin();
    memcpy(lasting->picture, variables, variables_size());
}

static void *run_main(void *unused) {
    (void)unused;
    run_exit(__real_main(argument_count, arguments));
}

void run_once(void) {
    memory_forget();
    order_forget();
    memcpy(variables, lasting->picture, variables_size());
    memset(outcome, 0, sizeof *outcome);
    outcome->accesses = variables_size() / BYTES_PER_ACCESS;
    lasting->runs++;
    srandom(1);
    threads_run(run_main, &lasting->driver_sp);
    current = NULL;
}
