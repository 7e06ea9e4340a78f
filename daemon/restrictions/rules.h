/* Which profiles GlobalNetworkConfiguration lets connect, and how NetworkManager is told. */
#pragma once

#include "state/link.h"

/* Whether any field restricts connecting. */
gboolean oncd_global_restricts(const json_t *global);

typedef struct OncdRules OncdRules;

/* The rules of `state`, or none if it is NULL. `in_range`: a Wi-Fi network of policy is. */
OncdRules *oncd_rules_new(const OncdState *state, gboolean in_range);
void oncd_rules_free(OncdRules *rules);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncdRules, oncd_rules_free)

/* Takes in a profile that is not policy's. */
void oncd_rules_add_profile(OncdRules *rules, NMConnection *profile);

/* The name of the field that rules a profile out, or NULL. */
const char *oncd_rules_objection(const OncdRules *rules, OncdLink link, const char *uuid);

/* The same for what is wrong with these settings, whichever profile they come from. */
const char *oncd_rules_objection_to_settings(const OncdRules *rules, NMConnection *settings);

/* The text of a file for NetworkManager's conf.d, or NULL if nothing is ruled out. */
char *oncd_rules_to_config(const OncdRules *rules);
