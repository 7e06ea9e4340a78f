#include "system/config.h"

#include <glib/gi18n-lib.h>

#include "base/file.h"
#include "base/text.h"

typedef enum {
    SETTING_BOOLEAN,
    SETTING_COUNT,
    SETTING_TEXT,
} SettingKind;

typedef struct {
    const char *group;
    const char *key;
    SettingKind kind;
} Setting;

static const Setting settings[] = {
    {"Certificates", "Folder", SETTING_TEXT},
    {"Device", "AssetId", SETTING_TEXT},
    {"Device", "SerialNumber", SETTING_TEXT},
    {"Enrollment", "Assertions", SETTING_TEXT},
    {"Enrollment", "IDevID", SETTING_TEXT},
    {"Enrollment", "RequireOwner", SETTING_BOOLEAN},
    {"Login", "Domain", SETTING_TEXT},
    {"Daemon", "IdleExitSeconds", SETTING_COUNT},
    {"Fallback", "Enabled", SETTING_BOOLEAN},
    {"Fallback", "ExpiryDays", SETTING_COUNT},
    {"Restrictions", "Always", SETTING_BOOLEAN},
    {"Restrictions", "ScanInterval", SETTING_COUNT},
    {"Security", "AllowWeakerServerChecks", SETTING_BOOLEAN},
};

static const Setting *
find_setting(const char *group, const char *key)
{
    for (gsize i = 0; i < G_N_ELEMENTS(settings); i++) {
        if (g_ascii_strcasecmp(settings[i].group, group) == 0 &&
            g_ascii_strcasecmp(settings[i].key, key) == 0)
            return &settings[i];
    }
    return NULL;
}

/* The value as GKeyFile reads it, or NULL if it is not of this kind. */
static const char *
normalise(SettingKind kind, const char *value)
{
    static const char *const booleans[] = {"false", "true", "no", "yes", "off", "on", "0", "1"};

    if (kind == SETTING_TEXT)
        return value;
    if (kind == SETTING_COUNT)
        return g_ascii_string_to_unsigned(value, 10, 0, 1000000, NULL, NULL) ? value : NULL;
    for (gsize i = 0; i < G_N_ELEMENTS(booleans); i++) {
        if (g_ascii_strcasecmp(booleans[i], value) == 0)
            return booleans[i % 2];
    }
    return NULL;
}

static void
copy_setting(GKeyFile *config, GKeyFile *written, const char *group, const char *key,
             GPtrArray *findings)
{
    const Setting *setting = find_setting(group, key);
    g_autofree char *path = onc_path_join(group, key);
    g_autofree char *text = g_key_file_get_value(written, group, key, NULL);
    const char *value = setting ? normalise(setting->kind, g_strstrip(text)) : NULL;

    if (value)
        g_key_file_set_value(config, setting->group, setting->key, value);
    else if (!setting)
        onc_findings_add(findings, ONC_SEVERITY_WARNING, "unknown-setting", path, NULL,
                         _("there is no such setting; see oncd.conf(5)"));
    else
        onc_findings_add(findings, ONC_SEVERITY_WARNING, "bad-setting", path, NULL,
                         setting->kind == SETTING_BOOLEAN
                             ? _("the default is used; write true or false")
                             : _("the default is used; write a whole number from 0 to 1000000"));
}

static gboolean
parse(GKeyFile *written, GBytes *bytes, GPtrArray *findings)
{
    g_autoptr(OncSecret) text = g_bytes_get_size(bytes) ? onc_text_decode(bytes, findings) : NULL;

    if (!text)
        return g_bytes_get_size(bytes) == 0;
    if (g_key_file_load_from_data(written, text, -1, G_KEY_FILE_NONE, NULL))
        return TRUE;
    /* GKeyFile's own message quotes the line, which may be a pasted secret. */
    onc_findings_add(findings, ONC_SEVERITY_ERROR, "bad-settings", NULL, NULL,
                     _("each line must be a [Group], a Key=value below one, or a # comment"));
    return FALSE;
}

GKeyFile *
oncd_config_read(const char *path, GPtrArray *findings)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GBytes) bytes = onc_file_read(path, ONC_FILE_ROOT_WRITES, &error);
    g_autoptr(GKeyFile) written = g_key_file_new();
    g_auto(GStrv) groups = NULL;
    GKeyFile *config;

    if (g_error_matches(error, G_FILE_ERROR, G_FILE_ERROR_NOENT))
        return g_key_file_new();
    if (!bytes)
        onc_findings_add(findings, ONC_SEVERITY_ERROR, "bad-settings", NULL, NULL, "%s",
                         error->message);
    if (!bytes || !parse(written, bytes, findings))
        return NULL;

    config = g_key_file_new();
    groups = g_key_file_get_groups(written, NULL);
    for (gsize i = 0; groups[i]; i++) {
        g_auto(GStrv) keys = g_key_file_get_keys(written, groups[i], NULL, NULL);

        for (gsize k = 0; keys[k]; k++)
            copy_setting(config, written, groups[i], keys[k], findings);
    }
    return config;
}
