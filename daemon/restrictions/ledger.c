#include "restrictions/ledger.h"

#include <glib/gi18n-lib.h>
#include <glib/gstdio.h>

#include "base/file.h"
#include "base/paths.h"
#include "base/write.h"
#include "engine/log.h"
#include "gate/gate.h"
#include "nm/profiles.h"

#define LEDGER_FILE ONCD_STATE_DIR "/restrictions.json"
#define LEDGER_FORMAT 1

struct OncdLedger {
    OncdEngine *engine;
    json_t *root;
    /* By UUID: "on_disk", whether the profile was; "copy" and "sha256", the file under /run in
     * which NetworkManager keeps the change, as it was then. */
    json_t *held;
    GHashTable *refused; /* UUIDs that NetworkManager would not update: asked once, not for ever */
};

static void
save(const OncdLedger *ledger)
{
    g_autofree char *text = onc_json_dump(ledger->root, JSON_INDENT(1) | JSON_SORT_KEYS);
    g_autoptr(GError) error = NULL;

    if (oncd_ledger_is_empty(ledger))
        g_unlink(LEDGER_FILE);
    else if (!oncd_write_file(LEDGER_FILE, text, -1, 0600, &error))
        g_warning(_("Cannot record what restrictions change: %s"), error->message);
}

OncdLedger *
oncd_ledger_open(OncdEngine *engine)
{
    OncdLedger *ledger = g_new0(OncdLedger, 1);
    g_autoptr(json_t) saved = json_load_file(LEDGER_FILE, 0, NULL);

    if (onc_json_int(saved, "format") == LEDGER_FORMAT)
        ledger->root = g_steal_pointer(&saved);
    else if (g_file_test(LEDGER_FILE, G_FILE_TEST_EXISTS))
        g_warning(_("%s cannot be read; restart NetworkManager with an empty %s if profiles no "
                    "longer connect by themselves"),
                  LEDGER_FILE, ONCD_RUNTIME_PROFILE_DIR);
    if (!ledger->root)
        ledger->root = json_pack("{si}", "format", LEDGER_FORMAT);
    ledger->engine = engine;
    ledger->held = onc_json_ensure_object(ledger->root, "autoconnect");
    ledger->refused = onc_string_set_new();
    /* The first release kept the connections that it had ended here. */
    oncd_gate_note_ended(json_object_get(ledger->root, "dropped"));
    if (json_object_del(ledger->root, "dropped") == 0)
        save(ledger);
    return ledger;
}

void
oncd_ledger_free(OncdLedger *ledger)
{
    json_decref(ledger->root);
    g_hash_table_unref(ledger->refused);
    g_free(ledger);
}

gboolean
oncd_ledger_is_empty(const OncdLedger *ledger)
{
    return json_object_size(ledger->held) == 0;
}

gboolean
oncd_ledger_holds(const OncdLedger *ledger, const char *uuid)
{
    return json_object_get(ledger->held, uuid) != NULL;
}

static gboolean
autoconnects(const OncdForeign *foreign)
{
    return nm_setting_connection_get_autoconnect(
        nm_connection_get_setting_connection(foreign->settings));
}

static gboolean
is_on_disk(const OncdForeign *foreign)
{
    return !(foreign->flags & NM_SETTINGS_CONNECTION_FLAG_UNSAVED);
}

/* An update without secrets keeps those that the profile has. */
static gboolean
set_autoconnect(OncdLedger *ledger, const OncdForeign *foreign, gboolean value,
                NMSettingsUpdate2Flags flags)
{
    g_autoptr(NMConnection) changed = nm_simple_connection_new_clone(foreign->settings);
    const char *uuid = nm_connection_get_uuid(changed);
    g_autoptr(GVariant) reply = NULL;
    g_autoptr(GError) error = NULL;

    if (g_hash_table_contains(ledger->refused, uuid))
        return FALSE;
    g_object_set(nm_connection_get_setting_connection(changed), NM_SETTING_CONNECTION_AUTOCONNECT,
                 value, NULL);
    reply = oncd_bus_call_sync(
        oncd_engine_bus(ledger->engine),
        ONCD_NM_OBJECT(foreign->path, NM_DBUS_INTERFACE_SETTINGS_CONNECTION), "Update2",
        g_variant_new("(@a{sa{sv}}ua{sv})",
                      nm_connection_to_dbus(changed, NM_CONNECTION_SERIALIZE_NO_SECRETS),
                      flags | NM_SETTINGS_UPDATE2_FLAG_NO_REAPPLY, NULL),
        "(a{sv})", &error);
    if (reply)
        return TRUE;
    g_warning(_("Cannot change whether \"%s\" connects by itself: %s"),
              nm_connection_get_id(changed), error->message);
    g_hash_table_add(ledger->refused, g_strdup(uuid));
    return FALSE;
}

static char *
digest_file(const char *filename)
{
    g_autoptr(GBytes) bytes = onc_file_read(filename, ONC_FILE_ANY_OWNER, NULL);

    return bytes ? onc_sha256_hex(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes)) : NULL;
}

static void
record_copy(OncdLedger *ledger, const OncdForeign *foreign, json_t *record)
{
    g_autoptr(GVariant) properties = oncd_bus_get_properties(
        oncd_engine_bus(ledger->engine),
        ONCD_NM_OBJECT(foreign->path, NM_DBUS_INTERFACE_SETTINGS_CONNECTION));
    g_autofree char *digest = NULL;
    const char *filename;

    if (!properties || !g_variant_lookup(properties, "Filename", "&s", &filename) ||
        !g_str_has_prefix(filename, ONCD_RUNTIME_PROFILE_DIR "/"))
        return;
    digest = digest_file(filename);
    onc_json_set_string(record, "copy", filename);
    onc_json_set_string(record, "sha256", digest);
}

static gboolean
must_hold(const OncdLedger *ledger, const OncdForeign *foreign)
{
    OncdLink link = oncd_link_of_type(nm_connection_get_connection_type(foreign->settings));

    return (link == ONCD_LINK_WIFI || link == ONCD_LINK_CELLULAR) && autoconnects(foreign) &&
           !g_hash_table_contains(ledger->refused, nm_connection_get_uuid(foreign->settings));
}

static GPtrArray *
take_list(OncdInventory *inventory)
{
    const GPtrArray *list = oncd_inventory_list(inventory);

    /* The reference keeps the entries alive while they are invalidated one by one. */
    return list ? g_ptr_array_ref((GPtrArray *) list) : NULL;
}

void
oncd_ledger_hold_autoconnect(OncdLedger *ledger, OncdInventory *inventory)
{
    g_autoptr(GPtrArray) list = take_list(inventory);
    g_autoptr(GPtrArray) chosen = g_ptr_array_new();

    ONC_FOREACH (OncdForeign, foreign, list) {
        const char *uuid = nm_connection_get_uuid(foreign->settings);
        gboolean was_on_disk = onc_json_bool(json_object_get(ledger->held, uuid), "on_disk");

        if (!must_hold(ledger, foreign))
            continue;
        g_ptr_array_add(chosen, foreign);
        json_object_set_new(ledger->held, uuid,
                            json_pack("{sb}", "on_disk", was_on_disk || is_on_disk(foreign)));
    }
    if (chosen->len == 0)
        return;
    /* Without a record the change still ends with the next boot: a full disk must not be a way
     * around the restriction. */
    save(ledger);

    ONC_FOREACH (OncdForeign, foreign, chosen) {
        const char *uuid = nm_connection_get_uuid(foreign->settings);

        if (!set_autoconnect(ledger, foreign, FALSE, NM_SETTINGS_UPDATE2_FLAG_IN_MEMORY))
            continue;
        if (is_on_disk(foreign))
            record_copy(ledger, foreign, json_object_get(ledger->held, uuid));
        oncd_inventory_invalidate(inventory, foreign->path);
        oncd_log(G_LOG_LEVEL_MESSAGE, "autoconnect-held", NULL,
                 _("\"%s\" is not in policy, and no longer connects by itself"),
                 nm_connection_get_id(foreign->settings));
    }
    save(ledger);
}

/* While nobody has touched the copy, removing it brings back the original to the byte. */
static gboolean
remove_copy(const json_t *record)
{
    const char *filename = onc_json_string(record, "copy");
    g_autofree char *digest = filename ? digest_file(filename) : NULL;

    return digest && g_strcmp0(digest, onc_json_string(record, "sha256")) == 0 &&
           g_unlink(filename) == 0;
}

static gboolean
release_by_update(OncdLedger *ledger, const OncdForeign *foreign, const json_t *record)
{
    return !foreign || autoconnects(foreign) ||
           set_autoconnect(ledger, foreign, TRUE,
                           onc_json_bool(record, "on_disk") ? NM_SETTINGS_UPDATE2_FLAG_TO_DISK : 0);
}

void
oncd_ledger_release_autoconnect(OncdLedger *ledger, OncdInventory *inventory)
{
    g_autoptr(GPtrArray) removed = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(GPtrArray) list = NULL;
    const char *uuid;
    json_t *record;
    void *next;

    if (json_object_size(ledger->held) == 0)
        return;
    list = take_list(inventory);
    json_object_foreach_safe (ledger->held, next, uuid, record) {
        const OncdForeign *foreign = oncd_inventory_find(list, uuid);

        if (remove_copy(record))
            g_ptr_array_add(removed, g_strdup(onc_json_string(record, "copy")));
        else if (!list || !release_by_update(ledger, foreign, record))
            continue;
        if (foreign)
            oncd_inventory_invalidate(inventory, foreign->path);
        json_object_del(ledger->held, uuid);
    }
    oncd_profiles_load(oncd_engine_nm(ledger->engine), removed);
    save(ledger);
}

void
oncd_ledger_discard(OncdLedger *ledger, OncdInventory *inventory, GHashTable *uuids)
{
    g_autoptr(GPtrArray) removed = g_ptr_array_new_with_free_func(g_free);
    const char *uuid;
    json_t *record;
    void *next;

    json_object_foreach_safe (ledger->held, next, uuid, record) {
        const char *copy = onc_json_string(record, "copy");
        g_autofree char *path = NULL;

        if (!copy || !g_hash_table_contains(uuids, uuid) || g_unlink(copy) < 0)
            continue;
        path = oncd_nm_find_profile(oncd_engine_nm(ledger->engine), uuid);
        if (path && inventory)
            oncd_inventory_invalidate(inventory, path);
        g_ptr_array_add(removed, g_strdup(copy));
        json_object_del(ledger->held, uuid);
    }
    oncd_profiles_load(oncd_engine_nm(ledger->engine), removed);
    if (removed->len > 0)
        save(ledger);
}
