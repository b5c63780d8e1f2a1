# The lock library on its own, with no tracing. docs/locks.md is the manual.
#
#   make [CC=clang] [BUILD=folder]    liblockscope.a
#   make USDT=1                       the same, with a probe for perf and eBPF at each event
#   make check [RUN=qemu-aarch64]     stresses every lock

BUILD ?= build$(if $(USDT),/usdt)
CFLAGS ?= -O2 -g -Wall -Wextra
REQUIRED := -std=gnu11 -D_GNU_SOURCE -pthread -Iinclude

SOURCES := $(wildcard locks/*.c locks/support/*.c locks/support/*.S ordo/*.c)
ifdef USDT
SOURCES += usdt/probe.c
REQUIRED += -DLS_TRACE
endif
HEADERS := $(wildcard include/lockscope/*.h locks/*.h locks/support/*.h ordo/*.h) locks/registry.def
OBJECTS := $(SOURCES:%=$(BUILD)/%.o)

$(BUILD)/liblockscope.a: $(OBJECTS)
	$(RM) $@
	$(AR) rcs $@ $^

$(BUILD)/%.o: % $(HEADERS)
	@mkdir -p $(@D)
	$(CC) $(REQUIRED) -fPIC $(CFLAGS) -c $< -o $@

$(BUILD)/%: test/%.c $(wildcard ../samples/support/*) $(BUILD)/liblockscope.a
	$(CC) $(REQUIRED) $(CFLAGS) $(LDFLAGS) $(filter %.c,$^) $(BUILD)/liblockscope.a -o $@

check: $(BUILD)/stress
	@for lock in $$(sed -n 's/^LS_LOCK_KIND(\(.*\))/\1/p' locks/registry.def | tr _ -); do \
	    $(RUN) $(BUILD)/stress --lock $$lock --sockets 2 && echo "$$lock: fine" || exit 1; \
	done

clean:
	$(RM) -r $(BUILD)

.PHONY: check clean
