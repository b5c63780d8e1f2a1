/* Made from core/trace/schema.ts by `npm run generate`. */
#ifndef LOCKSCOPE_SCHEMA_H
#define LOCKSCOPE_SCHEMA_H

enum ls_kind {
    LS_EV_REQUEST = 1,
    LS_EV_ACQUIRE = 2,
    LS_EV_RELEASE = 3,
    LS_EV_ABANDON = 4,
    LS_EV_TRY_FAIL = 5,
    LS_EV_STEAL = 6,
    LS_EV_DESTROY = 7,
    LS_EV_WAIT = 8,
    LS_EV_WAIT_END = 9,
    LS_EV_SIGNAL = 10,
    LS_EV_JOIN = 11,
    LS_EV_UNBLOCK = 12,
    LS_EV_MISUSE = 13,
    LS_EV_PICTURED = 14,
    LS_EV_RECORDING_END = 15,
    LS_EV_THREAD_START = 16,
    LS_EV_THREAD_END = 17,
    LS_EV_PREEMPT = 18,
    LS_EV_OFF_CPU = 19,
    LS_EV_RESUME = 20,
    LS_EV_YIELD = 21,
    LS_EV_STALL = 22,
    LS_EV_STALL_END = 23,
    LS_EV_LOST = 24,
    LS_EV_SCRIPT = 25,
    LS_EV_VCPU_PREEMPT = 26,
    LS_EV_VCPU_RESUME = 27,
    LS_EV_CREATE = 28,
    LS_EV_CREATED = 29,
    LS_EV_FORK = 30,
    LS_EV_STREAM_LOCK = 31,
    LS_EV_ENQUEUE = 32,
    LS_EV_HEAD = 33,
    LS_EV_QUEUE_EMPTY = 34,
    LS_EV_TICKET = 35,
    LS_EV_STEALING = 36,
    LS_EV_PARK = 37,
    LS_EV_WAKE = 38,
    LS_EV_BAN = 39,
    LS_EV_DEFER = 40,
    LS_EV_SPLICE = 41,
    LS_EV_SWAP_FAILED = 42,
    LS_EV_GATE = 43,
    LS_EV_GATE_OPEN = 44,
    LS_EV_WRITER_WAITING = 45,
    LS_EV_TURN = 46,
    LS_EV_TURN_END = 47,
    LS_EV_SHUFFLER = 48,
    LS_EV_SKIP = 49,
    LS_EV_GROUP = 50,
    LS_EV_SHUFFLE = 51,
    LS_EV_SHUFFLER_END = 52,
    LS_EV_BATCH_BEGIN = 64,
    LS_EV_BATCH_END = 65,
    LS_EV_STACK_SWITCH = 66,
    LS_EV_SERVED = 67,
    LS_EV_RELEASE_DELAYED = 68,
    LS_EV_PREFETCH = 69,
    LS_EV_POST = 80,
    LS_EV_LINK = 81,
    LS_EV_PASS = 82,
    LS_EV_SCAN = 83,
    LS_EV_EVICT = 84,
    LS_EV_JOB = 85,
    LS_EV_RANK = 86,
    LS_EV_PICK = 87,
    LS_EV_SLICE = 88,
    LS_EV_SERVER = 89,
    LS_EV_LOCAL_QUEUE = 96,
    LS_EV_LOCAL_HEAD = 97,
    LS_EV_GLOBAL_ACQUIRE = 98,
    LS_EV_GLOBAL_PASS = 99,
    LS_EV_GLOBAL_RELEASE = 100,
    LS_EV_VCPU_HALT = 112,
    LS_EV_VCPU_YIELD = 113,
    LS_EV_VCPU_WAKE = 114,
    LS_EV_EXTRA_SLICE = 115,
    LS_EV_PAY_BACK = 116,
    LS_EV_VCPU_EXIT = 117,
    LS_EV_VCPU_ENTER = 118,
    LS_EV_LOCK_ERROR = 120,
    LS_EV_UNLOCK_ERROR = 121,
    LS_EV_WAIT_ERROR = 122,
    LS_EV_DESTROY_ERROR = 123,
    LS_EV_WORD_TRANSFER = 128,
    LS_EV_NODE_TRANSFER = 129,
    LS_EV_DATA_TRANSFER = 130,
    LS_EV_STACK_TRANSFER = 131,
    LS_EV_OTHER_TRANSFER = 132,
    LS_EV_WATCH = 136,
    LS_EV_FAULT = 137,
    LS_EV_PENDING = 144,
    LS_EV_LOCAL_LINK = 145,
    LS_EV_GLOBAL_LINK = 146,
    LS_EV_COHORT_MADE = 147,
    LS_EV_PASS_OVER = 148,
    LS_EV_LINGER = 149,
    LS_EV_LINGER_END = 150,
    LS_EV_ANNOUNCE = 151,
    LS_EV_REVOKE = 152,
    LS_EV_AWAIT_SLOT = 153,
    LS_EV_REVOKED = 154,
    LS_EV_BIAS = 155,
    LS_EV_COUNT_IN = 156,
    LS_EV_COUNT_OUT = 157,
    LS_EV_IMPATIENT = 158,
    LS_EV_ANSWER = 159,
    LS_EV_STAMP = 168,
    LS_EV_STAMP_WAIT = 169,
    LS_EV_UNCERTAIN = 170,
    LS_EV_ABORT = 171,
    LS_EV_ANOMALY = 172,
    LS_EV_LOAD = 200,
    LS_EV_STORE = 201,
    LS_EV_SWAP = 202,
    LS_EV_SWAP_REFUSED = 203,
    LS_EV_SLEEP_CALL = 204,
    LS_EV_WAKE_CALL = 205,
    LS_EV_PRIORITY = 206,
};

enum ls_flag {
    LS_FLAG_READ = 1,
    LS_FLAG_CONTENDED = 2,
    LS_FLAG_TRY = 4,
    LS_FLAG_RECURSIVE = 8,
    LS_FLAG_CONDITION = 16,
    LS_FLAG_INFERRED = 32,
    LS_FLAG_OWNER_DIED = 64,
    LS_FLAG_OUTSIDE = 128,
};

enum ls_off_cpu {
    LS_OFF_CPU_SLEEP = 0,
    LS_OFF_CPU_YIELD = 1,
    LS_OFF_CPU_PREEMPTED_OR_YIELDED = 2,
};

enum ls_script {
    LS_SCRIPT_ARRIVAL = 0,
    LS_SCRIPT_HOLD = 1,
    LS_SCRIPT_SHUFFLE = 2,
    LS_SCRIPT_COMBINE = 3,
    LS_SCRIPT_FILL = 4,
};

enum ls_outcome {
    LS_OUTCOME_ACQUIRED = 0,
    LS_OUTCOME_WOKEN = 1,
    LS_OUTCOME_RETRY = 2,
    LS_OUTCOME_TIMEOUT = 3,
    LS_OUTCOME_FAILED = 4,
};

enum ls_stealing {
    LS_STEALING_OFF = 0,
    LS_STEALING_ON = 1,
};

enum ls_shuffler_end {
    LS_SHUFFLER_END_ACQUIRED = 0,
    LS_SHUFFLER_END_BATCH_LIMIT = 1,
};

enum ls_batch_end {
    LS_BATCH_END_QUEUE_SHORT = 0,
    LS_BATCH_END_BATCH_LIMIT = 1,
    LS_BATCH_END_END_OF_LIST = 2,
    LS_BATCH_END_TIME_LIMIT = 3,
};

enum ls_stack {
    LS_STACK_MAIN = 0,
    LS_STACK_EPHEMERAL = 1,
};

enum ls_wake {
    LS_WAKE_TURN = 0,
    LS_WAKE_EARLY = 1,
    LS_WAKE_SERVED = 2,
    LS_WAKE_TIMEOUT = 3,
};

enum ls_hand_over {
    LS_HAND_OVER_NO_LOCAL_WAITER = 0,
    LS_HAND_OVER_BATCH_LIMIT = 1,
    LS_HAND_OVER_BATCH_END = 2,
    LS_HAND_OVER_NO_WAITER = 3,
};

enum ls_scan {
    LS_SCAN_IDLE = 0,
    LS_SCAN_BANNED = 1,
};

enum ls_wakes {
    LS_WAKES_ONE = 0,
    LS_WAKES_ALL = 1,
};

enum ls_misuse {
    LS_MISUSE_FOREIGN_UNLOCK = 0,
    LS_MISUSE_UNLOCK_FREE = 1,
    LS_MISUSE_DESTROY_HELD = 2,
    LS_MISUSE_INIT_HELD = 3,
};

enum ls_linger {
    LS_LINGER_TAKEN = 0,
    LS_LINGER_WAKES = 1,
};

enum ls_stamp {
    LS_STAMP_BEGIN = 0,
    LS_STAMP_COMMIT = 1,
    LS_STAMP_LOG = 2,
};

enum ls_abort {
    LS_ABORT_CONFLICT = 0,
    LS_ABORT_UNCERTAIN = 1,
    LS_ABORT_TOO_OLD = 2,
};

enum ls_anomaly {
    LS_ANOMALY_TORN_READ = 0,
    LS_ANOMALY_OUT_OF_ORDER = 1,
};

/* Whether operand b is a call site. */
static inline int ls_kind_has_site(unsigned kind) {
    switch (kind) {
    case LS_EV_REQUEST:
    case LS_EV_ACQUIRE:
    case LS_EV_RELEASE:
    case LS_EV_TRY_FAIL:
    case LS_EV_WAIT:
    case LS_EV_SIGNAL:
    case LS_EV_JOIN:
    case LS_EV_MISUSE:
    case LS_EV_CREATE:
    case LS_EV_FORK:
    case LS_EV_STREAM_LOCK:
    case LS_EV_TURN:
    case LS_EV_LOCK_ERROR:
    case LS_EV_UNLOCK_ERROR:
    case LS_EV_WAIT_ERROR:
    case LS_EV_DESTROY_ERROR:
    case LS_EV_LOAD:
    case LS_EV_STORE:
    case LS_EV_SWAP:
    case LS_EV_SWAP_REFUSED:
    case LS_EV_SLEEP_CALL:
    case LS_EV_WAKE_CALL:
    case LS_EV_PRIORITY:
        return 1;
    default:
        return 0;
    }
}

#endif
