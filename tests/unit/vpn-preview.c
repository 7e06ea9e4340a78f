#include "vpn-preview.h"

#include "common/export.h"

Preview *
vpn_preview_new(void)
{
    Preview *preview = preview_new();

    preview_add_certificate(preview, "ca", "Authority");
    preview_add_certificate(preview, "ca2", "Authority");
    preview_add_certificate(preview, "me", "Client");
    return preview;
}

void
vpn_preview_install(Preview *preview, const char *services)
{
    g_auto(GStrv) names = g_strsplit(services, " ", -1);

    preview->machine->kind = ONCD_MACHINE_LIVE;
    g_hash_table_remove_all(preview->machine->vpn_services);
    for (char **name = names; *name; name++)
        g_hash_table_add(preview->machine->vpn_services,
                         g_strconcat("org.freedesktop.NetworkManager.", *name, NULL));
}

void
vpn_preview_set_facts(Preview *preview, const char *members)
{
    json_object_set_new(preview->machine->facts, "vpn", preview_json("{%s}", members));
}

/* The credential files are not on any disk, so the export gets their contents. */
static void
attach_files(Preview *preview, OncdExport *context, NMSettingVpn *setting)
{
    g_autofree const char **borrowed = setting ? nm_setting_vpn_get_data_keys(setting, NULL) : NULL;
    g_auto(GStrv) keys = g_strdupv((char **) borrowed);

    for (char **key = keys; key && *key; key++) {
        const char *value = nm_setting_vpn_get_data_item(setting, *key);

        if (!g_str_has_prefix(value, "/etc/"))
            continue;
        const char *text = preview_file(preview, value)->text;
        g_autoptr(GBytes) bytes = g_bytes_new(text, strlen(text));
        nm_setting_vpn_add_data_item(setting, *key, oncd_export_name_blob(context, bytes));
    }
}

static char *
join_installed(Preview *preview)
{
    const OncdVersion *version = ((OncdNetwork *) preview->state->networks->pdata[0])->version;
    GString *text = g_string_new(NULL);

    ONC_FOREACH (OncdProfile, profile, version->profiles)
        g_string_append(text, profile->keyfile);
    ONC_FOREACH (OncdFile, file, version->files)
        g_string_append(text, file->text);
    return g_string_free(text, FALSE);
}

void
vpn_preview_assert_round_trip(Preview *preview)
{
    g_autoptr(OncdExport) context = oncd_export_new(ONCD_EXPORT_FILES | ONCD_EXPORT_SECRETS, NULL);
    g_autoptr(GPtrArray) warnings = g_ptr_array_new_with_free_func(g_free);
    g_autofree char *before = join_installed(preview);
    g_autoptr(GError) error = NULL;

    ONC_FOREACH (NMConnection, profile, preview->profiles) {
        attach_files(preview, context, nm_connection_get_setting_vpn(profile));
        oncd_export_add(context, profile, "guid", warnings, &error);
        g_assert_no_error(error);
    }
    g_assert_nonnull(preview_document(preview, oncd_export_document(context)));
    g_autofree char *after = join_installed(preview);
    g_assert_cmpstr(after, ==, before);
}

void
vpn_preview_assert_n_cases(Preview *preview, const char *frame, const PreviewCase *cases,
                           gsize count)
{
    for (gsize i = 0; i < count; i++) {
        preview_assert_n_cases(preview, frame, &cases[i], 1);
        if (cases[i].values)
            vpn_preview_assert_round_trip(preview);
    }
}
