#include "clock.h"

#include "../../native-tracer/locks/support/waiting.h"
#include "../../native-tracer/simulator/clocks.h"

#include <lockscope/ordo.h>
#include <stdio.h>

#define CALIBRATION_NS 2000000

static ON_ITS_OWN_LINE(_Atomic stamp value) counter;

/* Fixed before the threads start. */
static LS_OWN_LINE struct ls_lock base; /* The clock in the trace, and the settings for spinning. */
static bool uses_ordo;
static stamp origin;
static double ns_per_tick = 1;
static uint64_t measured_ns;

/* As the trace has it. */
LS_UNCHARGED_FUNCTION uint32_t shown(stamp time) {
    return ls_wrapped(
        uses_ordo ? (uint64_t)(int64_t)((double)(int64_t)(time - origin) * ns_per_tick) : time);
}

struct ls_actor clock_actor(void) {
    return ls_actor(&base);
}

static stamp new_time(stamp after) {
    stamp now = ls_ordo_get_time();
    if (ls_ordo_cmp_time(now, after) == 1)
        return now;
    struct ls_actor me = clock_actor();
    TRACE(me, STAMP_WAIT, me.tid, shown(after));
    return ls_ordo_new_time(after);
}

static stamp drawn(stamp time, enum ls_stamp purpose) {
    struct ls_actor me = clock_actor();
    /* `check` compares simulated stamps in the order of their events, so no miss may delay one. */
    uint64_t read_at = LS_SIMULATED && uses_ordo ? ls_sim_last_clock_read() : 0;
    TRACE_AT(read_at, me, STAMP, me.tid, shown(time), purpose);
    return time;
}

stamp stamp_draw(stamp after, enum ls_stamp purpose) {
    return drawn(uses_ordo ? new_time(after) : ++counter.value, purpose);
}

stamp stamp_read(stamp after, enum ls_stamp purpose) {
    return drawn(uses_ordo ? new_time(after) : counter.value, purpose);
}

stamp stamp_draw_latest(enum ls_stamp purpose) {
    return stamp_draw(uses_ordo ? ls_ordo_get_time() : 0, purpose);
}

/* After one boundary our own clock is certainly past it, and after another so is the slowest. */
void stamp_settle(stamp time) {
    if (uses_ordo)
        new_time(time + ls_ordo_boundary());
}

bool stamp_has_passed(stamp other, stamp own) {
    return uses_ordo ? ls_ordo_cmp_time(other, own) == -1 : other <= own;
}

enum order stamp_order(stamp other, stamp own) {
    if (stamp_has_passed(other, own))
        return EARLIER;
    if (!uses_ordo || ls_ordo_cmp_time(other, own) == 1)
        return LATER;
    struct ls_actor me = clock_actor();
    TRACE(me, UNCERTAIN, me.tid, shown(own), shown(other));
    return UNCERTAIN;
}

#define SECTION ((struct ls_call){.site = __builtin_return_address(0), .flags = LS_FLAG_READ})

void clock_enter(void) {
    struct ls_actor me = clock_actor();
    TRACE_ACQUIRE(me, &base, SECTION, 0);
}

void clock_leave(void) {
    struct ls_actor me = clock_actor();
    TRACE_RELEASE(me, &base, SECTION);
}

void clock_spin(uint64_t *spins) {
    ls_spin(&base, clock_actor(), spins);
}

/* Each end is read between two looks at the kernel's clock, and again if those lie far apart. */
static stamp read_both_clocks(uint64_t *ns) {
    for (uint64_t slack_ns = 200;; slack_ns *= 2) {
        *ns = ls_now_ns();
        stamp ticks = ls_ordo_get_time();
        if (ls_now_ns() - *ns < slack_ns)
            return ticks;
    }
}

static void start_ordo(long boundary_ns, long boundary_percent) {
    if (!ls_ordo_init())
        sample_refuse("The CPUs are too busy to measure the Ordo boundary.");
    origin = LS_SIM_CLOCK_START;
    if (!LS_SIMULATED) {
        uint64_t from_ns, to_ns;
        origin = read_both_clocks(&from_ns);
        sample_work_for(CALIBRATION_NS);
        stamp ticks = read_both_clocks(&to_ns) - origin;
        ns_per_tick = (double)(to_ns - from_ns) / (double)ticks;
    }
    measured_ns = clock_boundary_ns();
    double ticks = boundary_ns < 0 ? (double)ls_ordo_boundary() : (double)boundary_ns / ns_per_tick;
    ls_ordo_set_boundary((uint64_t)(ticks * (double)boundary_percent / 100));
}

void clock_start(const struct sample *sample, bool ordo, long boundary_ns, long boundary_percent) {
    base.settings = sample->settings;
    uses_ordo = ordo;
    if (ordo)
        start_ordo(boundary_ns, boundary_percent);
#ifdef LS_TRACE
    char settings[96] = "clock=atomic";
    if (ordo)
        (void)snprintf(settings, sizeof settings, "clock=ordo boundaryNs=%llu measuredNs=%llu",
                       (unsigned long long)clock_boundary_ns(), (unsigned long long)measured_ns);
    base.id = ls_trace_define_lock(&counter, "clock", "global_clock", settings, NULL);
#endif
}

uint64_t clock_boundary_ns(void) {
    double ns = (double)ls_ordo_boundary() * ns_per_tick;
    return uses_ordo ? (uint64_t)ns + ((double)(uint64_t)ns < ns) : 0;
}

uint64_t clock_measured_ns(void) {
    return measured_ns;
}
