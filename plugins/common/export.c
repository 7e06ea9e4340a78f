#include "common/export-private.h"

#include <glib/gi18n-lib.h>

#include "common/registry.h"
#include "onc/schema.h"

OncdExport *
oncd_export_new(OncdExportFlags flags, const char *system_cas)
{
    OncdExport *context = g_new0(OncdExport, 1);

    context->flags = flags;
    context->document =
        json_pack("{ss s[]}", "Type", "UnencryptedConfiguration", "NetworkConfigurations");
    context->networks = json_object();
    context->certificates = json_object();
    context->new_certificates = json_object();
    context->blobs =
        g_hash_table_new_full(g_str_hash, g_str_equal, g_free, (GDestroyNotify) g_bytes_unref);
    if (system_cas) {
        g_autoptr(GBytes) bytes = g_bytes_new_static(system_cas, strlen(system_cas));

        context->system_cas = oncd_certificate_list_from_bytes(bytes, NULL);
    }
    return context;
}

void
oncd_export_free(OncdExport *context)
{
    json_decref(context->document);
    json_decref(context->networks);
    json_decref(context->certificates);
    json_decref(context->new_certificates);
    g_hash_table_unref(context->blobs);
    g_clear_pointer(&context->system_cas, g_ptr_array_unref);
    g_free(context->lost_check);
    g_free(context);
}

json_t *
oncd_export_document(OncdExport *context)
{
    return context->document;
}

void
oncd_export_warn(OncdExport *context, const char *format, ...)
{
    va_list args;

    if (!context->warnings)
        return;
    va_start(args, format);
    g_ptr_array_add(context->warnings, g_strdup_vprintf(format, args));
    va_end(args);
}

void
oncd_export_lose_check(OncdExport *context, const char *property)
{
    if (context->flags & ONCD_EXPORT_WEAKER)
        oncd_export_warn(context, _("the server check %s is left out"), property);
    else if (!context->lost_check)
        context->lost_check = g_strdup(property);
}

gboolean
oncd_export_is_possible(NMConnection *profile)
{
    return oncd_plugins_find_claimant(profile) != NULL;
}

static json_t *
describe(OncdExport *context, NMConnection *profile, const char *guid, GError **error)
{
    const OncdPlugin *plugin = oncd_plugins_find_claimant(profile);
    g_autoptr(json_t) network = json_object();

    if (!plugin) {
        onc_fail(error, ONC_ERROR_INVALID, _("ONC cannot describe this %s profile"),
                 nm_connection_get_connection_type(profile));
        return NULL;
    }
    onc_json_set_string(network, "GUID", guid);
    onc_json_set_string(network, "Name", nm_connection_get_id(profile));
    return plugin->describe(context, profile, network, error) ? g_steal_pointer(&network) : NULL;
}

json_t *
oncd_export_network(NMConnection *profile, GError **error)
{
    g_autoptr(OncdExport) context = oncd_export_new(ONCD_EXPORT_SECRETS | ONCD_EXPORT_WEAKER, NULL);

    return describe(context, profile, nm_connection_get_uuid(profile), error);
}

static void
remove_secrets(OncdExport *context, const OncType *type, json_t *object)
{
    for (const OncField *field = type->fields; field->name; field++) {
        json_t *value = json_object_get(object, field->name);
        json_t *item;
        size_t index;

        if (value && (field->flags & ONC_FIELD_SECRET)) {
            json_object_del(object, field->name);
            oncd_export_warn(context, _("%s is left out; --secrets includes it"), field->name);
        } else if (field->type && json_is_object(value)) {
            remove_secrets(context, field->type, value);
        } else if (field->type) {
            json_array_foreach (value, index, item)
                remove_secrets(context, field->type, item);
        }
    }
}

/* The format demands a passphrase, unless it is left to the user. */
static void
leave_passphrase_to_user(json_t *wifi)
{
    if (wifi && !json_object_get(wifi, "Passphrase") && !json_object_get(wifi, "EAP") &&
        g_strcmp0(onc_json_string(wifi, "Security"), "None") != 0)
        json_object_set_new(wifi, "Recommended", json_pack("[s]", "Passphrase"));
}

static void
append_if_new(json_t *array, json_t *value)
{
    const json_t *item;
    size_t index;

    json_array_foreach (array, index, item) {
        if (json_equal(item, value))
            return;
    }
    json_array_append(array, value);
}

/* What made the variants of a network was a list, of access points or CAs. */
static void
extend_lists(json_t *object, json_t *variant)
{
    const char *key;
    json_t *value;

    json_object_foreach (object, key, value) {
        json_t *item;
        size_t index;

        if (json_is_object(value))
            extend_lists(value, json_object_get(variant, key));
        if (!json_is_array(value))
            continue;
        json_array_foreach (json_object_get(variant, key), index, item)
            append_if_new(value, item);
    }
}

/* Or of APNs, where a single one is described as APN. */
static void
extend_apns(json_t *cellular, json_t *apn)
{
    if (!cellular || !apn)
        return;
    if (!json_object_get(cellular, "CustomAPNList"))
        json_object_set_new(cellular, "CustomAPNList",
                            json_pack("[O*]", json_object_get(cellular, "APN")));
    json_object_del(cellular, "APN");
    json_array_append(json_object_get(cellular, "CustomAPNList"), apn);
}

/* Or a Security that takes two profiles. */
static void
extend_security(json_t *wifi, const json_t *variant)
{
    if (g_strcmp0(onc_json_string(wifi, "Security"), "WPA2") == 0 &&
        g_strcmp0(onc_json_string(variant, "Security"), "WPA3") == 0)
        onc_json_set_string(wifi, "Security", "WPA2-WPA3");
}

static void
keep_new_certificates(OncdExport *context)
{
    const char *guid;
    json_t *certificate;

    json_object_foreach (context->new_certificates, guid, certificate) {
        if (json_object_get(context->certificates, guid))
            continue;
        if (!json_object_get(context->document, "Certificates"))
            json_object_set_new(context->document, "Certificates", json_array());
        json_array_append(json_object_get(context->document, "Certificates"), certificate);
        json_object_set(context->certificates, guid, certificate);
    }
}

gboolean
oncd_export_add(OncdExport *context, NMConnection *profile, const char *guid, GPtrArray *warnings,
                GError **error)
{
    json_t *known = json_object_get(context->networks, guid);

    json_object_clear(context->new_certificates);
    g_clear_pointer(&context->lost_check, g_free);
    context->warnings = known ? NULL : warnings;

    g_autoptr(json_t) network = describe(context, profile, guid, error);
    if (!network)
        return FALSE;
    if (context->lost_check)
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("ONC cannot express the server check %s; --allow-weaker exports the "
                          "profile without it"),
                        context->lost_check);

    if (!(context->flags & ONCD_EXPORT_SECRETS))
        remove_secrets(context, &onc_type_network, network);
    keep_new_certificates(context);
    if (known) {
        extend_lists(known, network);
        extend_security(json_object_get(known, "WiFi"), json_object_get(network, "WiFi"));
        extend_apns(json_object_get(known, "Cellular"), onc_json_lookup(network, "Cellular.APN"));
        return TRUE;
    }
    leave_passphrase_to_user(json_object_get(network, "WiFi"));
    json_object_set(context->networks, guid, network);
    json_array_append(json_object_get(context->document, "NetworkConfigurations"), network);
    return TRUE;
}
