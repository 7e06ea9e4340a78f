/* What a user chose by editing a profile. `network` is always a version's effective network, whose
 * Recommended lists say what is theirs to choose. */
#pragma once

#include "oncd-plugin.h"

/* Adds to `settings` the differences between the two profiles that are the user's to make. */
void oncd_choices_learn(const json_t *network, NMConnection *installed, NMConnection *edited,
                        json_t *settings);

/* `installed` with just those differences, found property by property. This needs no translation,
 * so it also serves where the file that gave `installed` is no longer there. */
NMConnection *oncd_choices_accept(const json_t *network, NMConnection *installed,
                                  NMConnection *edited);

/* Forgets the settings that no longer have any effect. */
void oncd_choices_prune(const json_t *network, json_t *settings);

/* Forgets all but user names and passwords or, if there is nothing else, those. */
void oncd_choices_reduce(json_t *settings);

/* The names of the properties that differ, such as "ipv4.dns, wifi-security.psk"; NULL if none
 * does. Never their values. */
char *oncd_choices_name_differences(NMConnection *a, NMConnection *b);
