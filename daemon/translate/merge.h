/* The specification's merge rules: policy and what users chose, field by field. */
#pragma once

#include "onc/schema.h"

/* Each is a network, part of one, or NULL. In the settings, null stands for a value that the user
 * took away. */
typedef struct {
    const json_t *user_policy;
    const json_t *device_policy;
    const json_t *user_settings;
    const json_t *shared_settings;
    const json_t *active;      /* what is in use, with the read-only state; only ever shown */
    json_t *device_references; /* gets the GUIDs of the certificates that device policy chose */
} OncdLayers;

/* The values that win. Its Recommended lists name what every policy leaves to the user. */
json_t *oncd_merge_effective(const OncdLayers *layers);

/* The augmented form, with secrets masked. */
json_t *oncd_merge_augmented(const OncdLayers *layers);

/* Whether an object of policy leaves this field to the user: it is Recommended, or it is a user
 * name, a password or an APN that the object does not give. */
gboolean oncd_merge_is_editable(const OncType *type, const json_t *object, const char *key);

/* Whether the field is one of those user names and passwords. */
gboolean oncd_merge_is_credential(const char *key);

/* Whether the field is merged member by member. Any other is replaced whole. */
gboolean oncd_merge_is_nested(const OncField *field);

/* Whether the object's SaveCredentials allows a secret of the user's to be stored in it. */
gboolean oncd_merge_saves_secrets(const OncType *type, const json_t *object);

/* Whether the user may delete the network: Recommended holds ".". */
gboolean oncd_merge_is_deletable(const json_t *network);

/* Takes out of a user's settings what GlobalNetworkConfiguration does not let them choose. */
void oncd_merge_drop_forbidden(json_t *settings, const json_t *global);
