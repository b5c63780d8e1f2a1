/**
 * Much of the time that a large trace takes goes into page faults. Huge pages avoid them, but glibc
 * asks for those only in a process that starts with this in its environment.
 */
export const HUGE_PAGES = { GLIBC_TUNABLES: 'glibc.malloc.hugetlb=1' };
