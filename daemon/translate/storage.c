#include "translate/storage.h"

#include "translate/merge.h"

#define MEMBER "Keyfile"
#define LIST(...) ((const char *const[]){__VA_ARGS__, NULL})
#define SERVER_CA LIST("ServerCARefs", "ServerCAPEMs")
#define CLIENT_CERTIFICATE                                                                         \
    LIST("ClientCertType", "ClientCertRef", "ClientCertPKCS11Id", "ClientCertProvisioningProfileId")

typedef struct {
    const char *group;
    const char *key;
    const char *const *fields; /* it is the user's if one of these is */
    const char *secret_group;  /* for the flags of a secret: where the secret would be */
    const char *secret;
} Slot;

static const Slot slots[] = {
    {"802-1x", "password-flags", LIST("Password"), "802-1x", "password"},
    {"wifi-security", "psk-flags", LIST("Passphrase"), "wifi-security", "psk"},
    {"wifi-security", "wep-key-flags", LIST("Passphrase"), "wifi-security", "wep-key0"},
    {"vpn", "password-flags", LIST("Password", "PSK"), "vpn-secrets", "password"},
    {"vpn", "ipsec-psk-flags", LIST("PSK"), "vpn-secrets", "ipsec-psk"},
    {"vpn", "IPSec secret-flags", LIST("PSK"), "vpn-secrets", "IPSec secret"},
    {"vpn", "Xauth password-flags", LIST("Password"), "vpn-secrets", "Xauth password"},
    {"802-1x", "ca-cert", SERVER_CA, NULL, NULL},
    {"vpn", "ca", SERVER_CA, NULL, NULL},
    {"vpn", "certificate", SERVER_CA, NULL, NULL},
    {"vpn", "machine-ca", SERVER_CA, NULL, NULL},
    {"802-1x", "client-cert", CLIENT_CERTIFICATE, NULL, NULL},
    {"802-1x", "private-key", CLIENT_CERTIFICATE, NULL, NULL},
    {"802-1x", "private-key-password", CLIENT_CERTIFICATE, NULL, NULL},
    {"802-1x", "private-key-password-flags", CLIENT_CERTIFICATE, NULL, NULL},
    {"vpn", "cert", CLIENT_CERTIFICATE, NULL, NULL},
    {"vpn", "key", CLIENT_CERTIFICATE, NULL, NULL},
    {"vpn", "cert-pass-flags", CLIENT_CERTIFICATE, NULL, NULL},
    {"vpn-secrets", "cert-pass", CLIENT_CERTIFICATE, NULL, NULL},
    {"vpn", "usercert", CLIENT_CERTIFICATE, NULL, NULL},
    {"vpn", "userkey", CLIENT_CERTIFICATE, NULL, NULL},
    {"vpn", "machine-cert", CLIENT_CERTIFICATE, NULL, NULL},
    {"vpn", "machine-key", CLIENT_CERTIFICATE, NULL, NULL},
    {"vpn", "ta", LIST("TLSAuthContents"), NULL, NULL},
};

gboolean
oncd_storage_covers(const OncField *field)
{
    return field->flags & (ONC_FIELD_REFERENCE | ONC_FIELD_CERTIFICATE) ||
           g_str_has_prefix(field->name, "ClientCert") ||
           g_str_equal(field->name, "TLSAuthContents");
}

static gboolean
is_users(const Slot *slot, const OncType *type, const json_t *object)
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
chosen_value(const json_t *settings, const Slot *slot)
{
    return json_object_get(json_object_get(json_object_get(settings, MEMBER), slot->group),
                           slot->key);
}

static void
forget(json_t *settings, const Slot *slot)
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
flags_in(GKeyFile *keyfile, const Slot *slot)
{
    return g_key_file_get_integer(keyfile, slot->group, slot->key, NULL);
}

/* A profile that asks each time does so by policy, unless the user chose it. */
static gboolean
may_keep_secret(GKeyFile *keyfile, const Slot *slot)
{
    return flags_in(keyfile, slot) <= (int) NM_SETTING_SECRET_FLAG_AGENT_OWNED;
}

static gboolean
keeps_secret_elsewhere(GKeyFile *keyfile, const Slot *slot)
{
    return flags_in(keyfile, slot) &
           (NM_SETTING_SECRET_FLAG_AGENT_OWNED | NM_SETTING_SECRET_FLAG_NOT_SAVED);
}

void
oncd_storage_learn(const json_t *network, GKeyFile *installed, GKeyFile *edited, json_t *settings)
{
    for (const Slot *slot = slots; slot < slots + G_N_ELEMENTS(slots); slot++) {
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
    for (const Slot *slot = slots; slot < slots + G_N_ELEMENTS(slots); slot++) {
        if (slot->secret && flags_in(keyfile, slot) == NM_SETTING_SECRET_FLAG_AGENT_OWNED &&
            g_key_file_has_key(keyfile, slot->secret_group, slot->secret, NULL))
            g_key_file_set_integer(keyfile, slot->group, slot->key, NM_SETTING_SECRET_FLAG_NONE);
    }
}

void
oncd_storage_prune(const json_t *network, json_t *settings)
{
    for (const Slot *slot = slots; slot < slots + G_N_ELEMENTS(slots); slot++) {
        if (chosen_value(settings, slot) && !is_users(slot, &onc_type_network, network))
            forget(settings, slot);
    }
}

static void
apply_slot(GKeyFile *keyfile, const Slot *slot, const json_t *value)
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
    for (const Slot *slot = slots; slot < slots + G_N_ELEMENTS(slots); slot++) {
        const json_t *value = chosen_value(draft->settings, slot);

        if (value && is_users(slot, &onc_type_network, draft->network))
            apply_slot(keyfile, slot, value);
    }
    changed = nm_keyfile_read(keyfile, "/", NM_KEYFILE_HANDLER_FLAGS_NONE, NULL, NULL, NULL);
    if (changed && nm_connection_normalize(changed, NULL, NULL, NULL))
        nm_connection_replace_settings_from_connection(profile, changed);
}
