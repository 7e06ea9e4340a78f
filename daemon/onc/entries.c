/* The top level of a clear file: its lists of certificates, profiles, APNs and networks. */
#include <glib/gi18n-lib.h>

#include "base/text.h"
#include "onc/check.h"

/* The parts of the top level, as the file has them. */
typedef struct {
    json_t *members[ONC_MAX_FIELDS];
} Root;

typedef void (*ItemFunc)(OncCheck *check, OncDocument *document, json_t *item);

static json_t *
root_member(const Root *root, const char *key)
{
    return root->members[onc_type_field(&onc_type_document, key) - onc_type_document.fields];
}

static char *
name_for_messages(const json_t *item)
{
    static const char *const keys[] = {"Name", "GUID", "Id"};

    for (gsize i = 0; i < G_N_ELEMENTS(keys); i++) {
        const char *text = json_string_value(onc_json_get_any_case(item, keys[i]));

        if (text && *text)
            return onc_shorten(text, ONC_MAX_NAME_SIZE);
    }
    return NULL;
}

static OncEntry *
begin_entry(OncCheck *check, GPtrArray *entries, const json_t *item)
{
    OncEntry *entry = g_new0(OncEntry, 1);

    entry->name = name_for_messages(item);
    entry->path = g_strdup(check->path->str);
    g_ptr_array_add(entries, entry);
    onc_check_begin_entry(check, entry->name);
    return entry;
}

/* `index` holds the earlier entries of the same kind. */
static void
finish_entry(OncCheck *check, OncEntry *entry, json_t *value, GHashTable *index)
{
    const char *guid = onc_json_string(value, "GUID");
    const OncEntry *earlier = guid ? g_hash_table_lookup(index, guid) : NULL;

    if (earlier) {
        onc_check_error(check, "GUID", "duplicate-guid",
                        _("%s has this GUID already; give each entry its own"), earlier->path);
    } else if (guid) {
        entry->guid = g_strdup(guid);
        g_hash_table_insert(index, entry->guid, entry);
    }
    entry->value = value ? value : json_object();
    entry->refused = check->entry_has_error;
    entry->remove = !entry->refused && onc_json_bool(value, "Remove");
}

static void
load_certificate(OncCheck *check, OncEntry *entry)
{
    const char *x509 = onc_json_string(entry->value, "X509");
    const char *key = x509 ? "X509" : "PKCS12";
    g_autoptr(GBytes) der = x509 ? NULL : onc_base64_decode(onc_json_string(entry->value, key));
    g_autoptr(GError) error = NULL;

    if (x509)
        entry->certificate = oncd_certificate_from_text(x509, &error);
    else if (der)
        entry->certificate =
            oncd_certificate_from_pkcs12_within(der, NULL, &check->rounds_left, &error);
    else
        onc_fail(&error, ONC_ERROR_INVALID,
                 _("this is not base64; encode a PKCS#12 file that has the empty password"));

    entry->refused = error != NULL;
    if (error)
        onc_check_refuse_certificate(check, key, onc_json_string(entry->value, key), error);
    else
        onc_check_dates(check, key, entry->certificate);
}

/* Whoever approves trust for the Web is shown one fingerprint, so one certificate gets it. */
static void
check_bundle_trust(OncCheck *check, const OncEntry *entry)
{
    if (entry->certificate && entry->certificate->others &&
        onc_json_array_has_string(json_object_get(entry->value, "TrustBits"), "Web"))
        onc_check_warn(check, "TrustBits", "web-trust-first-only",
                       _("X509 holds %u certificates, and trust for the Web covers only the first; "
                         "give each authority that needs it an entry of its own"),
                       entry->certificate->others->len + 1);
}

static void
add_certificate(OncCheck *check, OncDocument *document, json_t *item)
{
    OncEntry *entry = begin_entry(check, document->certificates, item);

    finish_entry(check, entry, onc_check_object(check, &onc_type_certificate, item),
                 check->certificates);
    if (!entry->refused && !entry->remove)
        load_certificate(check, entry);
    check_bundle_trust(check, entry);
}

static void
add_provisioning(OncCheck *check, OncDocument *document, json_t *item)
{
    OncEntry *entry = begin_entry(check, document->provisioning, item);
    json_t *value = onc_check_object(check, &onc_type_provisioning, item);
    const char *id = onc_json_string(value, "Id");

    if (!check->entry_has_error)
        onc_check_provisioning(check, value);
    ONC_FOREACH (const OncEntry, earlier, document->provisioning) {
        if (!id || g_strcmp0(earlier->guid, id) != 0)
            continue;
        onc_check_error(check, "Id", "duplicate-id", _("%s has this Id already; give each its own"),
                        earlier->path);
        id = NULL;
    }
    entry->guid = g_strdup(id);
    entry->value = value ? value : json_object();
    entry->refused = check->entry_has_error;
    entry->remove = !entry->refused && onc_json_bool(value, "Remove");
}

static void
add_apn(OncCheck *check, OncDocument *document, json_t *item)
{
    g_autoptr(json_t) apn = onc_check_object(check, &onc_type_apn, item);
    const char *id = onc_json_string(apn, "Id");

    if (check->entry_has_error)
        return;
    if (!id)
        onc_check_error(check, "Id", "missing-field", _("this field is required; add it"));
    else if (json_object_get(check->apns, id))
        onc_check_error(check, "Id", "duplicate-id",
                        _("an earlier APN has this Id already; give each its own"));
    else
        json_object_set(check->apns, id, apn);
}

/* IPConfigs was a setting in the older form, and is a device's state in the current one. */
static gboolean
is_current_form(const json_t *network)
{
    const char *key;
    json_t *value;

    json_object_foreach ((json_t *) network, key, value) {
        const OncField *field = onc_type_field_any_case(&onc_type_network, key);

        if (field &&
            ((field->flags & ONC_FIELD_READ_ONLY) || g_str_has_suffix(field->name, "ConfigType") ||
             g_str_equal(field->name, "StaticIPConfig")))
            return TRUE;
    }
    return FALSE;
}

static void
drop_ip_state(OncCheck *check, json_t *network)
{
    const char *key;
    json_t *value;
    void *next;

    if (!onc_json_get_any_case(network, "IPConfigs") || !is_current_form(network))
        return;
    json_object_foreach_safe (network, next, key, value) {
        if (g_ascii_strcasecmp(key, "IPConfigs") != 0)
            continue;
        onc_check_warn(check, key, "read-only",
                       _("beside the current form's fields this is a device's state, so it is "
                         "ignored; put static addresses in StaticIPConfig"));
        json_object_del(network, key);
    }
}

static void
add_network(OncCheck *check, OncDocument *document, json_t *item)
{
    OncEntry *entry = begin_entry(check, document->networks, item);

    drop_ip_state(check, item);
    finish_entry(check, entry, onc_check_object(check, &onc_type_network, item), check->networks);
    if (entry->guid && g_hash_table_contains(check->certificates, entry->guid))
        onc_check_warn(check, "GUID", "spec-rule",
                       _("a certificate has this GUID too; give each entry its own"));
}

/* The items under a key of the top level. NULL if there are none, or on an error. */
static json_t *
root_items(OncCheck *check, const Root *root, const char *key)
{
    json_t *value = root_member(root, key);
    gsize mark = onc_check_enter(check, key);
    json_t *items = NULL;

    /* Generators write an empty list this way. */
    if (json_is_null(value))
        onc_check_warn(check, NULL, "converted", _("null was read as absent; remove the field"));
    else if (value)
        items = onc_check_items(check, onc_type_field(&onc_type_document, key), value);
    onc_check_leave(check, mark);
    return items;
}

static void
add_each(OncCheck *check, OncDocument *document, const char *key, json_t *items, ItemFunc add)
{
    gsize field_mark = onc_check_enter(check, key);

    for (size_t i = 0; i < json_array_size(items); i++) {
        gsize mark = onc_check_enter_item(check, i);

        onc_check_begin_entry(check, NULL);
        add(check, document, json_array_get(items, i));
        /* So that the file and its repaired copy are never both in memory in full. */
        json_array_set_new(items, i, json_null());
        onc_check_leave(check, mark);
    }
    onc_check_leave(check, field_mark);
    onc_check_begin_entry(check, NULL);
}

static void
read_global(OncCheck *check, OncDocument *document, const Root *root)
{
    const OncField *field = onc_type_field(&onc_type_document, "GlobalNetworkConfiguration");
    json_t *value = root_member(root, field->name);
    gsize mark = onc_check_enter(check, field->name);

    if (value && check->origin == ONC_ORIGIN_DEVICE_POLICY) {
        document->global = onc_check_field(check, field, value);
        document->global_refused = check->entry_has_error;
        if (document->global_refused)
            g_clear_pointer(&document->global, json_decref);
    } else if (value && (!json_is_object(value) || json_object_size(value) > 0)) {
        onc_check_warn(check, NULL, "wrong-origin",
                       _("this counts only in device policy, so it is not applied; move it there"));
    }
    onc_check_leave(check, mark);
    onc_check_begin_entry(check, NULL);
}

static gboolean
read_root(OncCheck *check, const json_t *object, Root *root)
{
    json_t *type;

    /* Read as a file, one entry would be all unknown fields and would remove every network. */
    if (onc_json_get_any_case(object, "GUID") &&
        !onc_json_get_any_case(object, "NetworkConfigurations") &&
        !onc_json_get_any_case(object, "Certificates")) {
        onc_check_error(check, NULL, "not-a-document",
                        _("this is a single entry; put it in the list NetworkConfigurations or "
                          "Certificates"));
        return FALSE;
    }
    onc_check_names(check, &onc_type_document, object, root->members);
    if ((type = root_member(root, "Type"))) {
        gsize mark = onc_check_enter(check, "Type");

        json_decref(onc_check_field(check, onc_type_field(&onc_type_document, "Type"), type));
        onc_check_leave(check, mark);
    }
    return !check->entry_has_error;
}

gboolean
onc_check_entries(OncCheck *check, OncDocument *document, json_t *object)
{
    g_autoptr(json_t) certificates = NULL;
    g_autoptr(json_t) networks = NULL;
    g_autoptr(json_t) provisioning = NULL;
    g_autoptr(json_t) apns = NULL;
    Root root = {{NULL}};

    if (!read_root(check, object, &root))
        return FALSE;
    certificates = root_items(check, &root, "Certificates");
    networks = root_items(check, &root, "NetworkConfigurations");
    provisioning = root_items(check, &root, "CertificateProvisioningProfiles");
    if (json_array_size(provisioning) > ONC_MAX_PROVISIONING)
        onc_check_error(check, "CertificateProvisioningProfiles", "limit",
                        _("the file has more than the limit of %d provisioning profiles"),
                        ONC_MAX_PROVISIONING);
    if (check->entry_has_error)
        return FALSE;
    apns = root_items(check, &root, "AdminAPNList");
    if (json_array_size(certificates) + json_array_size(networks) > ONC_MAX_ENTRIES ||
        json_array_size(apns) > ONC_MAX_ENTRIES) {
        onc_check_error(check, NULL, "limit",
                        _("the file has more than the limit of 10,000 entries; split it"));
        return FALSE;
    }

    add_each(check, document, "Certificates", certificates, add_certificate);
    add_each(check, document, "CertificateProvisioningProfiles", provisioning, add_provisioning);
    add_each(check, document, "AdminAPNList", apns, add_apn);
    read_global(check, document, &root);
    add_each(check, document, "NetworkConfigurations", networks, add_network);
    return TRUE;
}
