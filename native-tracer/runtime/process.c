#include "process.h"
#include "syscall.h"
#include <pthread.h>
#include <stdlib.h>
#include <sys/shm.h>
#include <sys/stat.h>

static _Atomic uint32_t no_image;
static _Atomic pid_t image_pid;
struct ls_process ls_process = {.image = &no_image};

/* For kernels and emulators that ignore MADV_WIPEONFORK. Elsewhere, an earlier fork handler may
 * have begun the child's image already. */
static void forget_image(void) {
    if (image_pid != getpid())
        atomic_store_explicit(ls_process.image, 0, memory_order_relaxed);
}

static struct ls_session *map_session(void) {
    char *text = getenv(LS_SESSION_VARIABLE);
    if (!text)
        return NULL;
    int segment = (int)strtol(text, &text, 10);
    struct shmid_ds status;
    if (*text != ':' || shmctl(segment, IPC_STAT, &status) != 0 ||
        status.shm_segsz != sizeof(struct ls_session))
        return NULL;
    struct ls_session *session = shmat(segment, NULL, 0);
    if (session == (void *)-1)
        return NULL;
    if (session->nonce != strtoul(text + 1, NULL, 10)) {
        shmdt(session);
        return NULL;
    }
    madvise(session, sizeof *session, MADV_DONTDUMP);
    return session;
}

static void find_recorder(void) {
    int saved = errno;
    struct ls_session *session = map_session();
    void *page = session ? ls_map_pages(sizeof *ls_process.image) : NULL;
    if (page) {
        madvise(page, sizeof *ls_process.image, MADV_WIPEONFORK);
        pthread_atfork(NULL, NULL, forget_image);
        ls_process = (struct ls_process){session, page, session->counter_clock};
    }
    errno = saved;
}

/* The recorder frees the rings of threads that it cannot find, so tids must mean the same to it. */
static bool shares_pid_namespace(const struct ls_session *session) {
    int saved = errno;
    struct stat status;
    bool shares = stat("/proc/self/ns/pid", &status) != 0 || !session->pid_namespace ||
                  status.st_ino == session->pid_namespace;
    errno = saved;
    return shares;
}

uint32_t ls_attach(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    static _Atomic bool foreign;
    /* A .preinit_array function runs before libc has an environment. */
    if (!environ && !ls_process.session)
        return 0;
    pthread_once(&once, find_recorder);
    struct ls_session *session = ls_process.session;
    if (!session || foreign || atomic_load_explicit(&session->closed, memory_order_relaxed))
        return 0;

    uint32_t image = atomic_load_explicit(ls_process.image, memory_order_relaxed);
    if (image)
        return image;
    if (!shares_pid_namespace(session)) {
        foreign = true;
        session->foreign_images++;
        return 0;
    }
    image_pid = getpid();
    uint32_t fresh = ++session->images;
    return atomic_compare_exchange_strong(ls_process.image, &image, fresh) ? fresh : image;
}
