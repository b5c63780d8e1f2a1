#include "records.h"

struct record *records;

void records_set_up(long accounts, int threads) {
    (void)threads;
    records = ls_allocate_lines((size_t)accounts * sizeof *records);
}

long records_final_balance(long account) {
    return records[account].balance;
}

static void unlock_first(const struct transaction *own, int count) {
    for (int i = 0; i < count; i++)
        records[own->writes[i].account].version &= ~BUSY;
}

bool records_lock(const struct transaction *own) {
    for (int i = 0; i < own->write_count; i++) {
        if (atomic_fetch_or(&records[own->writes[i].account].version, BUSY) & BUSY) {
            unlock_first(own, i);
            return false;
        }
    }
    return true;
}

bool records_validate(struct transaction *own) {
    for (int i = 0; i < own->read_count; i++) {
        stamp version = records[own->reads[i]].version;
        bool is_taken = version & BUSY && !has_written(own, own->reads[i]);
        if (is_taken || !predates(version & ~BUSY, own)) {
            unlock_first(own, own->write_count);
            return false;
        }
    }
    return true;
}

void records_install(const struct transaction *own, stamp version) {
    for (int i = 0; i < own->write_count; i++) {
        records[own->writes[i].account].balance = own->writes[i].balance;
        records[own->writes[i].account].version = version;
    }
}
