/* Ubuntu's NetworkManager stores profiles through netplan. Whenever it saves one, as it does with
 * all when its package is upgraded, it writes a YAML file, removes the keyfile, and only then has
 * netplan generate another under /run. netplan does that again at each boot.
 *
 * Each path here begins with the machine's root. */
#pragma once

#include "oncd-plugin.h"
#include "system/machine.h"

/* Whether netplan has the profile, even if it has not generated it yet. */
gboolean oncd_netplan_holds(const OncdMachine *machine, const char *uuid);

/* Appends the files that must go for netplan to forget the profile, in a safe order. */
void oncd_netplan_list_files(const OncdMachine *machine, const char *uuid, GPtrArray *paths);

/* The file that has the profile: what netplan made of it, or else oncd's own, which may be gone. */
char *oncd_installed_path(const OncdMachine *machine, const char *uuid);

/* The profile in that file, with its secrets, or NULL. */
NMConnection *oncd_installed_profile(const OncdMachine *machine, const char *uuid);

/* Whether no file has it any longer. */
gboolean oncd_installed_is_gone(const OncdMachine *machine, const char *uuid);
