#ifndef LOCKSCOPE_SUPPORT_SETTINGS_H
#define LOCKSCOPE_SUPPORT_SETTINGS_H

#include <lockscope/settings.h>

#define LS_SERVERS 8

bool ls_settings_valid(const struct ls_settings *settings);

/* Writes "name=value name=value" for the settings in `names`. */
void ls_settings_describe(const struct ls_settings *settings, const char *names, char *text,
                          size_t size);

#endif
