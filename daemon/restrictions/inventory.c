#include "restrictions/inventory.h"

#include <glib/gi18n-lib.h>

#include "drift/scan.h"
#include "nm/profiles.h"
#include "state/link.h"

struct OncdInventory {
    OncdEngine *engine;
    void (*callback)(gpointer data);
    gpointer data;
    sd_bus_slot *slots[3];
    GPtrArray *list;     /* NULL while out of date */
    GHashTable *by_path; /* of NMConnection: what GetSettings last gave */
};

static void
foreign_free(gpointer data)
{
    OncdForeign *foreign = data;

    g_free(foreign->path);
    g_free(foreign->filename);
    g_object_unref(foreign->settings);
    g_free(foreign);
}

void
oncd_inventory_invalidate(OncdInventory *inventory, const char *path)
{
    g_hash_table_remove(inventory->by_path, path);
    g_clear_pointer(&inventory->list, g_ptr_array_unref);
}

static void
on_profile_changed(const char *path, GVariant *arguments, gpointer data)
{
    OncdInventory *inventory = data;

    if (g_variant_n_children(arguments) > 0)
        g_variant_get(arguments, "(&o)", &path);
    oncd_inventory_invalidate(inventory, path);
    if (inventory->callback)
        inventory->callback(inventory->data);
}

OncdInventory *
oncd_inventory_new(OncdEngine *engine, void (*callback)(gpointer data), gpointer data)
{
    OncdInventory *inventory = g_new0(OncdInventory, 1);
    const OncdBusTarget *all = ONCD_NM_OBJECT(NM_DBUS_PATH_SETTINGS, NM_DBUS_INTERFACE_SETTINGS);
    const OncdBusTarget *each = ONCD_NM_OBJECT(NULL, NM_DBUS_INTERFACE_SETTINGS_CONNECTION);
    sd_bus *bus = oncd_engine_bus(engine);

    inventory->engine = engine;
    inventory->callback = callback;
    inventory->data = data;
    inventory->by_path = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_object_unref);
    inventory->slots[0] =
        oncd_bus_subscribe(bus, all, "NewConnection", NULL, "(o)", on_profile_changed, inventory);
    inventory->slots[1] = oncd_bus_subscribe(bus, all, "ConnectionRemoved", NULL, "(o)",
                                             on_profile_changed, inventory);
    inventory->slots[2] =
        oncd_bus_subscribe(bus, each, "Updated", NULL, "()", on_profile_changed, inventory);
    return inventory;
}

void
oncd_inventory_free(OncdInventory *inventory)
{
    for (gsize i = 0; i < G_N_ELEMENTS(inventory->slots); i++)
        sd_bus_slot_unref(inventory->slots[i]);
    g_clear_pointer(&inventory->list, g_ptr_array_unref);
    g_hash_table_unref(inventory->by_path);
    g_free(inventory);
}

static gboolean
is_policy(const OncdInventory *inventory, const char *uuid)
{
    const OncdState *state = oncd_engine_state(inventory->engine);

    return uuid && oncd_network_is_enforced(oncd_state_find_uuid(state, uuid));
}

static void
add_object(OncdInventory *inventory, const char *path, GVariant *properties)
{
    const char *filename = "";
    g_autofree char *named_for = NULL;
    NMConnection *settings;
    OncdForeign *foreign;
    guint32 flags = 0;

    g_variant_lookup(properties, "Filename", "&s", &filename);
    g_variant_lookup(properties, "Flags", "u", &flags);
    /* The name of the file saves a call for each of policy's profiles. */
    named_for = oncd_scan_uuid_of_own_file(filename);
    if (is_policy(inventory, named_for))
        return;

    settings = g_hash_table_lookup(inventory->by_path, path);
    if (!settings && (settings = oncd_profiles_get(oncd_engine_nm(inventory->engine), path)))
        g_hash_table_insert(inventory->by_path, g_strdup(path), settings);
    if (!settings || is_policy(inventory, nm_connection_get_uuid(settings)))
        return;

    foreign = g_new(OncdForeign, 1);
    *foreign = (OncdForeign){g_strdup(path), g_strdup(filename), flags, g_object_ref(settings)};
    g_ptr_array_add(inventory->list, foreign);
}

const GPtrArray *
oncd_inventory_list(OncdInventory *inventory)
{
    g_autoptr(GVariant) reply = NULL;
    g_autoptr(GVariantIter) objects = NULL;
    g_autoptr(GError) error = NULL;
    GVariant *interfaces;
    const char *path;

    if (inventory->list || !oncd_nm_is_running(oncd_engine_nm(inventory->engine)))
        return inventory->list;
    reply = oncd_bus_call_sync(oncd_engine_bus(inventory->engine), ONCD_NM_OBJECT_MANAGER,
                               "GetManagedObjects", NULL, "(a{oa{sa{sv}}})", &error);
    if (!reply) {
        g_warning(_("NetworkManager did not list its profiles: %s"), error->message);
        return NULL;
    }

    inventory->list = g_ptr_array_new_with_free_func(foreign_free);
    g_variant_get(reply, "(a{oa{sa{sv}}})", &objects);
    while (g_variant_iter_loop(objects, "{&o@a{sa{sv}}}", &path, &interfaces)) {
        g_autoptr(GVariant) properties =
            g_variant_lookup_value(interfaces, NM_DBUS_INTERFACE_SETTINGS_CONNECTION, NULL);

        if (properties)
            add_object(inventory, path, properties);
    }
    return inventory->list;
}

const OncdForeign *
oncd_inventory_find(const GPtrArray *list, const char *uuid)
{
    ONC_FOREACH (OncdForeign, foreign, list) {
        if (g_str_equal(nm_connection_get_uuid(foreign->settings), uuid))
            return foreign;
    }
    return NULL;
}
