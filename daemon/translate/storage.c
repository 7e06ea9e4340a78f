#include "translate/storage.h"

#include "common/registry.h"
#include "translate/merge.h"

#define MEMBER "Keyfile"

static const OncdSlot common_slots[] = {
    {"802-1x", "password-flags", ONCD_LIST("Password"), "802-1x", "password"},
    {"802-1x", "ca-cert", ONCD_SERVER_CA_FIELDS, NULL, NULL},
    {"802-1x", "client-cert", ONCD_CLIENT_FIELDS, NULL, NULL},
    {"802-1x", "private-key", ONCD_CLIENT_FIELDS, NULL, NULL},
    {"802-1x", "private-key-password", ONCD_CLIENT_FIELDS, NULL, NULL},
    {"802-1x", "private-key-password-flags", ONCD_CLIENT_FIELDS, NULL, NULL},
    {"vpn", "password-flags", ONCD_LIST("Password", "PSK"), "vpn-secrets", "password"},
    {0},
};

static void
add_slots(GPtrArray *list, const OncdSlot *slot)
{
    for (; slot && slot->group; slot++)
        g_ptr_array_add(list, (gpointer) slot);
}

/* Of every plugin: a slot has no effect on a profile that does not use its key. */
static const GPtrArray *
list_slots(void)
{
    static GPtrArray *slots;

    if (g_once_init_enter(&slots)) {
        GPtrArray *list = g_ptr_array_new();

        add_slots(list, common_slots);
        for (const OncdPlugin *const *plugin = oncd_plugins_list(); *plugin; plugin++)
            add_slots(list, (*plugin)->slots);
        g_once_init_leave(&slots, list);
    }
    return slots;
}

gboolean
oncd_storage_covers(const OncField *field)
{
    ONC_FOREACH (const OncdSlot, slot, list_slots()) {
        if (!slot->secret && g_strv_contains(slot->fields, field->name))
            return TRUE;
    }
    return field->flags & (ONC_FIELD_REFERENCE | ONC_FIELD_CERTIFICATE) ||
           g_str_has_prefix(field->name, "ClientCert");
}

static gboolean
is_users(const OncdSlot *slot, const OncType *type, const json_t *object)
{
    if (!object)
        return FALSE;
    for (const OncField *field = type->fields; field->name; field++) {
        if (oncd_merge_is_nested(field)
                ? is_users(slot, field->type, json_object_get(object, field->name))
                : g_strv_contains(slot->fields, field->name) &&
                      oncd_merge_is_editable(type, object, field->name))
            return TRUE;
    }
    return FALSE;
}

static json_t *
chosen_value(const json_t *settings, const OncdSlot *slot)
{
    return json_object_get(json_object_get(json_object_get(settings, MEMBER), slot->group),
                           slot->key);
}

static void
forget(json_t *settings, const OncdSlot *slot)
{
    json_t *groups = json_object_get(settings, MEMBER);
    json_t *group = json_object_get(groups, slot->group);

    json_object_del(group, slot->key);
    if (json_object_size(group) == 0)
        json_object_del(groups, slot->group);
    if (json_object_size(groups) == 0)
        json_object_del(settings, MEMBER);
}

static int
flags_in(GKeyFile *keyfile, const OncdSlot *slot)
{
    return g_key_file_get_integer(keyfile, slot->group, slot->key, NULL);
}

/* A profile that asks each time does so by policy, unless the user chose it. */
static gboolean
may_keep_secret(GKeyFile *keyfile, const OncdSlot *slot)
{
    return flags_in(keyfile, slot) <= (int) NM_SETTING_SECRET_FLAG_AGENT_OWNED;
}

static gboolean
keeps_secret_elsewhere(GKeyFile *keyfile, const OncdSlot *slot)
{
    return flags_in(keyfile, slot) &
           (NM_SETTING_SECRET_FLAG_AGENT_OWNED | NM_SETTING_SECRET_FLAG_NOT_SAVED);
}

void
oncd_storage_learn(const json_t *network, GKeyFile *installed, GKeyFile *edited, json_t *settings)
{
    ONC_FOREACH (const OncdSlot, slot, list_slots()) {
        g_autoptr(OncSecret) before = g_key_file_get_value(installed, slot->group, slot->key, NULL);
        g_autoptr(OncSecret) after = g_key_file_get_value(edited, slot->group, slot->key, NULL);
        json_t *value;

        if (g_strcmp0(before, after) == 0 || !is_users(slot, &onc_type_network, network))
            continue;
        /* A secret that is there says by itself that it is stored. */
        if (slot->secret && !keeps_secret_elsewhere(edited, slot) &&
            g_key_file_has_key(edited, slot->secret_group, slot->secret, NULL)) {
            forget(settings, slot);
            continue;
        }
        if (slot->secret && !may_keep_secret(installed, slot) && !chosen_value(settings, slot))
            continue;
        value = after ? json_string(after) : json_null();
        if (value)
            json_object_set_new(
                onc_json_ensure_object(onc_json_ensure_object(settings, MEMBER), slot->group),
                slot->key, value);
    }
}

void
oncd_storage_store_given(GKeyFile *keyfile)
{
    ONC_FOREACH (const OncdSlot, slot, list_slots()) {
        if (slot->secret && flags_in(keyfile, slot) == NM_SETTING_SECRET_FLAG_AGENT_OWNED &&
            g_key_file_has_key(keyfile, slot->secret_group, slot->secret, NULL))
            g_key_file_set_integer(keyfile, slot->group, slot->key, NM_SETTING_SECRET_FLAG_NONE);
    }
}

void
oncd_storage_prune(const json_t *network, json_t *settings)
{
    ONC_FOREACH (const OncdSlot, slot, list_slots()) {
        if (chosen_value(settings, slot) && !is_users(slot, &onc_type_network, network))
            forget(settings, slot);
    }
}

static void
apply_slot(GKeyFile *keyfile, const OncdSlot *slot, const json_t *value)
{
    if (slot->secret && (!g_key_file_has_group(keyfile, slot->group) ||
                         g_key_file_has_key(keyfile, slot->secret_group, slot->secret, NULL) ||
                         !may_keep_secret(keyfile, slot)))
        return;
    if (json_is_string(value))
        g_key_file_set_value(keyfile, slot->group, slot->key, json_string_value(value));
    else
        g_key_file_remove_key(keyfile, slot->group, slot->key, NULL);
}

void
oncd_storage_apply(const OncdDraft *draft, NMConnection *profile)
{
    g_autoptr(GKeyFile) keyfile = NULL;
    g_autoptr(NMConnection) changed = NULL;

    if (!json_object_get(draft->settings, MEMBER) ||
        !nm_connection_normalize(profile, NULL, NULL, NULL))
        return;
    keyfile = nm_keyfile_write(profile, NM_KEYFILE_HANDLER_FLAGS_NONE, NULL, NULL, NULL);
    if (!keyfile)
        return;
    ONC_FOREACH (const OncdSlot, slot, list_slots()) {
        const json_t *value = chosen_value(draft->settings, slot);

        if (value && is_users(slot, &onc_type_network, draft->network))
            apply_slot(keyfile, slot, value);
    }
    changed = nm_keyfile_read(keyfile, "/", NM_KEYFILE_HANDLER_FLAGS_NONE, NULL, NULL, NULL);
    if (changed && nm_connection_normalize(changed, NULL, NULL, NULL))
        nm_connection_replace_settings_from_connection(profile, changed);
}
