/* Flat combining with bans. Equal turns are not equal shares: a thread whose sections are three
 * times as long gets three times the lock. So the combiner times each job and bans its owner for as
 * long as it takes every other thread to use as much (support/users.c). A banned thread's job stays
 * in the list, and the walk in fc.c passes over it.
 */
#include "fc.h"

static bool fc_ban_init(struct ls_lock *base) {
    ((struct fc_list_lock *)base)->bans = true;
    return true;
}

const struct ls_algorithm ls_fc_ban_algorithm = {
    .name = "fc-ban",
    .summary = "flat combining that bans a thread in proportion to its section",
    .family = "usage-fair",
    .mechanisms = "combining publication parking slices bans shares",
    .settings = FC_SETTINGS " maxAge banCreditUs",
    .size = sizeof(struct fc_list_lock),
    .init = fc_ban_init,
    .finish = ls_fc_finish,
    .execute = ls_fc_execute,
    .bytes = {.lock = LS_BYTES(4, struct fc_lock, combiner_lock, combiner_lock) +
                      LS_BYTES(4, struct fc_list_lock, pass, pass) +
                      LS_BYTES(8, struct fc_list_lock, head, head) +
                      LS_BYTES(20, struct ls_users, sections, active),
              .waiter = LS_BYTES(112, struct fc_record, owner, next)},
};
