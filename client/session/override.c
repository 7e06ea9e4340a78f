#include "override.h"

#include <errno.h>
#include <gio/gio.h>
#include <glib/gi18n-lib.h>
#include <glib/gstdio.h>

#define SCHEMA "org.gnome.system.proxy"

/* {"version": 1, "keys": {KEY: {"own": VALUE, "set": [VALUE...]}}}, with values in GVariant's text
 * form. "own" is absent where the user had the default. "set" holds what this program has put
 * there: two values while one replaces the other. */
#define JOURNAL_NAME "proxy.json"
#define JOURNAL_VERSION 1

static const char *const keys[] = {
    "mode",           "autoconfig-url", "ignore-hosts",
    "use-same-proxy", "http/enabled",   "http/use-authentication",
    "http/host",      "http/port",      "https/host",
    "https/port",     "ftp/host",       "ftp/port",
    "socks/host",     "socks/port",
};

typedef struct {
    GSettings *settings;
    const char *name;
} Place;

struct SessionOverride {
    char *journal_path;
    GSettings *root;
    Place places[G_N_ELEMENTS(keys)];
};

SessionOverride *
session_override_new(const char *folder, GError **error)
{
    GSettingsSchemaSource *source = g_settings_schema_source_get_default();
    g_autoptr(GSettingsSchema) schema =
        source ? g_settings_schema_source_lookup(source, SCHEMA, TRUE) : NULL;
    SessionOverride *self;

    if (!schema) {
        onc_fail(error, ONC_ERROR_NOT_FOUND,
                 _("this desktop has no proxy settings; install gsettings-desktop-schemas"));
        return NULL;
    }
    self = g_new0(SessionOverride, 1);
    self->journal_path = g_build_filename(folder, JOURNAL_NAME, NULL);
    self->root = g_settings_new_full(schema, NULL, NULL);
    /* The children inherit this, so programs see all keys change at once. */
    g_settings_delay(self->root);
    for (gsize i = 0; i < G_N_ELEMENTS(keys); i++) {
        const char *slash = strchr(keys[i], '/');
        g_autofree char *child = slash ? g_strndup(keys[i], slash - keys[i]) : NULL;

        self->places[i].name = slash ? slash + 1 : keys[i];
        self->places[i].settings =
            child ? g_settings_get_child(self->root, child) : g_object_ref(self->root);
    }
    return self;
}

void
session_override_free(SessionOverride *self)
{
    for (gsize i = 0; i < G_N_ELEMENTS(keys); i++)
        g_object_unref(self->places[i].settings);
    g_object_unref(self->root);
    g_free(self->journal_path);
    g_free(self);
}

static json_t *
load_journal(const SessionOverride *self, GError **error)
{
    g_autoptr(json_t) journal = json_load_file(self->journal_path, 0, NULL);
    json_t *records = json_object_get(journal, "keys");

    if (onc_json_int(journal, "version") > JOURNAL_VERSION) {
        onc_fail(error, ONC_ERROR_INVALID, _("%s is from a later version of oncd"),
                 self->journal_path);
        return NULL;
    }
    if (json_is_object(records))
        return json_incref(records);
    if (g_file_test(self->journal_path, G_FILE_TEST_EXISTS))
        g_warning(_("%s is damaged; check your proxy settings"), self->journal_path);
    return json_object();
}

static gboolean
save_journal(const SessionOverride *self, json_t *records, GError **error)
{
    g_autoptr(json_t) journal = json_pack("{si sO}", "version", JOURNAL_VERSION, "keys", records);
    g_autofree char *text = onc_json_dump(journal, JSON_INDENT(1));

    if (json_object_size(records) == 0)
        return g_unlink(self->journal_path) == 0 || errno == ENOENT ||
               onc_fail_errno(error, _("cannot remove %s"), self->journal_path);
    return g_file_set_contents_full(self->journal_path, text, -1,
                                    G_FILE_SET_CONTENTS_CONSISTENT | G_FILE_SET_CONTENTS_DURABLE,
                                    0600, error);
}

/* Takes the value. NULL gives NULL. */
static char *
print_value(GVariant *value)
{
    g_autoptr(GVariant) held = value;

    return held ? g_variant_print(held, TRUE) : NULL;
}

static char *
read_key(const Place *place)
{
    return print_value(g_settings_get_user_value(place->settings, place->name));
}

static void
write_key(const Place *place, const char *text)
{
    g_autoptr(GVariant) present = g_settings_get_value(place->settings, place->name);
    g_autoptr(GVariant) value =
        text ? g_variant_parse(g_variant_get_type(present), text, NULL, NULL, NULL) : NULL;

    if (value)
        g_settings_set_value(place->settings, place->name, value);
    else
        g_settings_reset(place->settings, place->name);
}

/* The record of a key that holds `present` and is about to hold `wanted`; either may be NULL. */
static json_t *
plan_key(const json_t *earlier, const char *present, const char *wanted)
{
    gboolean overridden =
        present && onc_json_array_has_string(json_object_get(earlier, "set"), present);

    if (!overridden && !wanted)
        return NULL;
    return json_pack("{ss* s[s*s*]}", "own", overridden ? onc_json_string(earlier, "own") : present,
                     "set", wanted, overridden ? present : NULL);
}

/* Makes each key hold its member of `goals`, where null stands for the default. */
static gboolean
write_keys(SessionOverride *self, const json_t *goals, GError **error)
{
    for (gsize i = 0; i < G_N_ELEMENTS(keys); i++) {
        if (json_object_get(goals, keys[i]))
            write_key(&self->places[i], onc_json_string(goals, keys[i]));
    }
    g_settings_apply(self->root);
    g_settings_sync();
    /* GSettings reports no errors, but forgets what it could not store. */
    for (gsize i = 0; i < G_N_ELEMENTS(keys); i++) {
        g_autofree char *present = read_key(&self->places[i]);

        if (json_object_get(goals, keys[i]) &&
            g_strcmp0(present, onc_json_string(goals, keys[i])) != 0)
            return onc_fail(error, ONC_ERROR_FAILED, _("the desktop did not store its setting %s"),
                            keys[i]);
    }
    return TRUE;
}

gboolean
session_override_set(SessionOverride *self, GVariant *wanted, GError **error)
{
    g_autoptr(json_t) before = load_journal(self, error);
    g_autoptr(json_t) during = json_object();
    g_autoptr(json_t) after = json_object();
    g_autoptr(json_t) goals = json_object();

    if (!before)
        return FALSE;
    for (gsize i = 0; i < G_N_ELEMENTS(keys); i++) {
        const Place *place = &self->places[i];
        g_autofree char *present = read_key(place);
        g_autofree char *value = print_value(g_variant_lookup_value(wanted, keys[i], NULL));
        g_autoptr(json_t) record = plan_key(json_object_get(before, keys[i]), present, value);
        const char *own = onc_json_string(record, "own");

        /* An administrator may have locked the key. */
        if (!record || !g_settings_is_writable(place->settings, place->name))
            continue;
        json_object_set(during, keys[i], record);
        json_object_set_new(goals, keys[i], json_pack("s?", value ? value : own));
        if (value)
            json_object_set_new(after, keys[i], plan_key(NULL, own, value));
    }
    /* Restoring needs no new record, and so works on a full disk. */
    if (json_object_size(after) > 0 && !save_journal(self, during, error))
        return FALSE;
    return write_keys(self, goals, error) && save_journal(self, after, error);
}
