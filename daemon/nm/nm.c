#include "nm/nm.h"

#define PROPERTIES "org.freedesktop.DBus.Properties"

/* A connection that outlasts a request by more than this was not ended by it. */
#define OUSTING_TIME (20 * G_TIME_SPAN_SECOND)

struct _OncdNm {
    GObject parent;
    sd_bus *bus;
    GPtrArray *slots;
    gboolean running;
    GHashTable *properties;
    GPtrArray *active;
    GHashTable *started; /* by device: the number of the connection that the daemon last started */
    GHashTable *assumed; /* the devices whose connection NetworkManager found in place */
};

G_DEFINE_FINAL_TYPE(OncdNm, oncd_nm, G_TYPE_OBJECT)

static void
active_free(gpointer data)
{
    OncdActive *active = data;

    g_free(active->path);
    g_free(active->uuid);
    g_free(active->type);
    g_free(active->profile);
    g_free(active->device);
    g_free(active);
}

gboolean
oncd_active_is_live(const OncdActive *active)
{
    return active && active->state < NM_ACTIVE_CONNECTION_STATE_DEACTIVATING;
}

gboolean
oncd_active_is_up(const OncdActive *active)
{
    return active && active->state == NM_ACTIVE_CONNECTION_STATE_ACTIVATED;
}

gboolean
oncd_active_is_vpn_over(const OncdActive *active, const char *device)
{
    return active->vpn && active->was_activated && !active->ousted_at && device &&
           g_strcmp0(active->device, device) == 0 && oncd_active_is_live(active);
}

static OncdActive *
find_by_path(OncdNm *nm, const char *path)
{
    ONC_FOREACH (OncdActive, active, nm->active) {
        if (g_str_equal(active->path, path))
            return active;
    }
    return NULL;
}

static gboolean
is_vpn_failure(NMActiveConnectionStateReason reason)
{
    return reason > NM_ACTIVE_CONNECTION_STATE_REASON_DEVICE_DISCONNECTED &&
           reason < NM_ACTIVE_CONNECTION_STATE_REASON_CONNECTION_REMOVED;
}

static gboolean
was_ousted(const OncdActive *active)
{
    return active->ousted_at && g_get_monotonic_time() - active->ousted_at <= OUSTING_TIME;
}

static void
set_state(OncdNm *nm, OncdActive *active, NMActiveConnectionState state,
          NMActiveConnectionStateReason reason)
{
    /* A VPN's first reason counts: after DEACTIVATING, NetworkManager always names the user. */
    if (active->vpn && oncd_active_is_live(active))
        active->ended_by_hand =
            reason == NM_ACTIVE_CONNECTION_STATE_REASON_USER_DISCONNECTED && !was_ousted(active);
    active->state = state;
    if (reason > NM_ACTIVE_CONNECTION_STATE_REASON_NONE)
        active->reason = reason;
    if (state == NM_ACTIVE_CONNECTION_STATE_ACTIVATED) {
        active->was_activated = TRUE;
    } else if (state >= NM_ACTIVE_CONNECTION_STATE_DEACTIVATING && active->vpn && nm->running &&
               (is_vpn_failure(reason) ||
                (!active->was_activated && !active->reason && !active->failed))) {
        active->failed = TRUE;
    }
    g_signal_emit_by_name(nm, "active-changed", active);
    if (state == NM_ACTIVE_CONNECTION_STATE_DEACTIVATED)
        g_ptr_array_remove(nm->active, active);
}

static void
read_changing(OncdActive *active, GVariant *properties)
{
    g_autofree const char **devices = NULL;
    guint32 flags;

    if (g_variant_lookup(properties, "StateFlags", "u", &flags))
        active->is_bound =
            !!(flags & NM_ACTIVATION_STATE_FLAG_LIFETIME_BOUND_TO_PROFILE_VISIBILITY);
    if (g_variant_lookup(properties, "Devices", "^a&o", &devices) && devices[0])
        onc_set_string(&active->device, devices[0]);
}

static void
add_active(OncdNm *nm, const char *path, GVariant *properties)
{
    OncdActive *active = g_new0(OncdActive, 1);
    guint32 state = NM_ACTIVE_CONNECTION_STATE_UNKNOWN;

    active->path = g_strdup(path);
    if (find_by_path(nm, path) || !g_variant_lookup(properties, "Uuid", "s", &active->uuid) ||
        !g_variant_lookup(properties, "Type", "s", &active->type) ||
        !g_variant_lookup(properties, "Connection", "o", &active->profile)) {
        active_free(active);
        return;
    }
    g_variant_lookup(properties, "Vpn", "b", &active->vpn);
    g_variant_lookup(properties, "State", "u", &state);
    read_changing(active, properties);
    g_ptr_array_add(nm->active, active);
    set_state(nm, active, state, NM_ACTIVE_CONNECTION_STATE_REASON_UNKNOWN);
}

/* The signal has the properties. A connection that fails at once is gone before a call could ask.
 */
static void
on_active_added(const char *manager, GVariant *arguments, gpointer data)
{
    g_autoptr(GVariant) interfaces = NULL;
    g_autoptr(GVariant) properties = NULL;
    const char *path;

    g_variant_get(arguments, "(&o@a{sa{sv}})", &path, &interfaces);
    properties = g_variant_lookup_value(interfaces, NM_DBUS_INTERFACE_ACTIVE_CONNECTION, NULL);
    if (properties)
        add_active(data, path, properties);
}

/* A VPN that NetworkManager refuses to start goes without ever changing its state. */
static void
on_active_removed(const char *manager, GVariant *arguments, gpointer data)
{
    OncdActive *active;
    const char *path;

    g_variant_get_child(arguments, 0, "&o", &path);
    active = find_by_path(data, path);
    if (active && active->vpn && !active->was_activated)
        set_state(data, active, NM_ACTIVE_CONNECTION_STATE_DEACTIVATED, active->reason);
}

static GStrv
list_active_paths(OncdNm *nm)
{
    GVariant *list = oncd_nm_property(nm, "ActiveConnections");

    return list ? g_variant_dup_objv(list, NULL) : g_new0(char *, 1);
}

static void
fetch_active(OncdNm *nm)
{
    g_auto(GStrv) paths = list_active_paths(nm);

    for (gsize i = 0; paths[i]; i++) {
        g_autoptr(GVariant) properties = oncd_bus_get_properties(
            nm->bus, ONCD_NM_OBJECT(paths[i], NM_DBUS_INTERFACE_ACTIVE_CONNECTION));

        if (properties)
            add_active(nm, paths[i], properties);
    }
}

static void
end_unlisted(OncdNm *nm)
{
    g_auto(GStrv) paths = list_active_paths(nm);

    for (guint i = nm->active->len; i-- > 0;) {
        OncdActive *active = g_ptr_array_index(nm->active, i);

        if (!g_strv_contains((const char *const *) paths, active->path))
            set_state(nm, active, NM_ACTIVE_CONNECTION_STATE_DEACTIVATED, active->reason);
    }
}

static void
store_properties(OncdNm *nm, GVariant *properties)
{
    GVariantIter iter;
    GVariant *value;
    char *name;

    g_variant_iter_init(&iter, properties);
    while (g_variant_iter_next(&iter, "{sv}", &name, &value))
        g_hash_table_insert(nm->properties, name, value);
}

static void
set_running(OncdNm *nm, gboolean running)
{
    g_autoptr(GVariant) properties =
        running ? oncd_bus_get_properties(nm->bus, ONCD_NM_OBJECT(NM_DBUS_PATH, NM_DBUS_INTERFACE))
                : NULL;

    nm->running = running;
    g_hash_table_remove_all(nm->properties);
    g_hash_table_remove_all(nm->assumed);
    g_hash_table_remove_all(nm->started);
    if (properties)
        store_properties(nm, properties);
    end_unlisted(nm);
    fetch_active(nm);
    g_signal_emit_by_name(nm, "running-changed");
}

static void
on_owner_changed(const char *path, GVariant *arguments, gpointer data)
{
    OncdNm *nm = data;
    const char *owner;

    g_variant_get_child(arguments, 2, "&s", &owner);
    if (nm->running)
        set_running(nm, FALSE);
    if (*owner)
        set_running(nm, TRUE);
    /* Newer versions assume connections before they are on the bus to say so. */
    ONC_FOREACH (const OncdActive, active, nm->active) {
        if (active->device)
            g_hash_table_add(nm->assumed, g_strdup(active->device));
    }
}

static void
on_manager_changed(const char *path, GVariant *arguments, gpointer data)
{
    g_autoptr(GVariant) changed = g_variant_get_child_value(arguments, 1);

    store_properties(data, changed);
    if (g_variant_lookup(changed, "ActiveConnections", "ao", NULL))
        end_unlisted(data);
    g_signal_emit_by_name(data, "properties-changed");
}

static void
on_active_changed(const char *path, GVariant *arguments, gpointer data)
{
    g_autoptr(GVariant) changed = g_variant_get_child_value(arguments, 1);
    OncdActive *active = find_by_path(data, path);

    if (active)
        read_changing(active, changed);
}

static void
on_active_state(const char *path, GVariant *arguments, gpointer data)
{
    OncdActive *active = find_by_path(data, path);
    guint32 state, reason;

    g_variant_get(arguments, "(uu)", &state, &reason);
    if (active && active->state != state)
        set_state(data, active, state, reason);
}

/* NetworkManager numbers its connections in the order of their start. */
static guint
number_of(const char *path)
{
    return g_ascii_strtoull(strrchr(path, '/') + 1, NULL, 10);
}

static void
on_device_state(const char *path, GVariant *arguments, gpointer data)
{
    OncdNm *nm = data;
    guint32 state, old_state, reason;

    g_variant_get(arguments, "(uuu)", &state, &old_state, &reason);
    if (reason == NM_DEVICE_STATE_REASON_CONNECTION_ASSUMED)
        g_hash_table_add(nm->assumed, g_strdup(path));
    else if (state < NM_DEVICE_STATE_PREPARE || state > NM_DEVICE_STATE_ACTIVATED)
        g_hash_table_remove(nm->assumed, path);
    g_signal_emit_by_name(nm, "device-changed", path, state, reason);
    if (old_state < NM_DEVICE_STATE_PREPARE || old_state > NM_DEVICE_STATE_ACTIVATED ||
        (state >= NM_DEVICE_STATE_PREPARE && state <= NM_DEVICE_STATE_ACTIVATED))
        return;
    /* The oldest is the one that had the device; another may be queued for it. */
    ONC_FOREACH (OncdActive, active, nm->active) {
        if (active->vpn || g_strcmp0(active->device, path) != 0)
            continue;
        /* It may have begun too shortly before the daemon's own to be known by then. */
        if (number_of(active->path) < GPOINTER_TO_UINT(g_hash_table_lookup(nm->started, path)))
            active->ousted_at = g_get_monotonic_time();
        active->device_reason = reason;
        active->ended_by_hand =
            !was_ousted(active) && (reason == NM_DEVICE_STATE_REASON_USER_REQUESTED ||
                                    reason == NM_DEVICE_STATE_REASON_NEW_ACTIVATION);
        active->failed |= state == NM_DEVICE_STATE_FAILED;
        return;
    }
}

OncdNm *
oncd_nm_new(sd_bus *bus)
{
    OncdNm *nm = g_object_new(ONCD_TYPE_NM, NULL);
    const struct {
        const OncdBusTarget *target;
        const char *member, *arg0, *type;
        OncdSignalFunc callback;
    } signals[] = {
        {ONCD_BUS_DAEMON, "NameOwnerChanged", NM_DBUS_SERVICE, "(sss)", on_owner_changed},
        {ONCD_NM_OBJECT(NM_DBUS_PATH, PROPERTIES), "PropertiesChanged", NM_DBUS_INTERFACE,
         "(sa{sv}as)", on_manager_changed},
        {ONCD_NM_OBJECT(NULL, "org.freedesktop.DBus.ObjectManager"), "InterfacesAdded",
         NM_DBUS_PATH "/ActiveConnection/", "(oa{sa{sv}})", on_active_added},
        {ONCD_NM_OBJECT(NULL, "org.freedesktop.DBus.ObjectManager"), "InterfacesRemoved",
         NM_DBUS_PATH "/ActiveConnection/", "(oas)", on_active_removed},
        {ONCD_NM_OBJECT(NULL, PROPERTIES), "PropertiesChanged", NM_DBUS_INTERFACE_ACTIVE_CONNECTION,
         "(sa{sv}as)", on_active_changed},
        {ONCD_NM_OBJECT(NULL, NM_DBUS_INTERFACE_ACTIVE_CONNECTION), "StateChanged", NULL, "(uu)",
         on_active_state},
        {ONCD_NM_OBJECT(NULL, NM_DBUS_INTERFACE_DEVICE), "StateChanged", NULL, "(uuu)",
         on_device_state},
    };

    nm->bus = bus;
    for (gsize i = 0; i < G_N_ELEMENTS(signals); i++)
        g_ptr_array_add(nm->slots, oncd_bus_subscribe(bus, signals[i].target, signals[i].member,
                                                      signals[i].arg0, signals[i].type,
                                                      signals[i].callback, nm));
    set_running(nm, oncd_bus_has_owner(bus, NM_DBUS_SERVICE));
    return nm;
}

sd_bus *
oncd_nm_bus(OncdNm *nm)
{
    return nm->bus;
}

gboolean
oncd_nm_is_running(OncdNm *nm)
{
    return nm->running;
}

GVariant *
oncd_nm_property(OncdNm *nm, const char *name)
{
    return g_hash_table_lookup(nm->properties, name);
}

const GPtrArray *
oncd_nm_list_active(OncdNm *nm)
{
    return nm->active;
}

const OncdActive *
oncd_nm_active_at(OncdNm *nm, const char *path)
{
    return find_by_path(nm, path);
}

const OncdActive *
oncd_nm_find_active(OncdNm *nm, const char *uuid)
{
    const OncdActive *newest = NULL;

    ONC_FOREACH (const OncdActive, active, nm->active) {
        if (g_strcmp0(active->uuid, uuid) == 0)
            newest = active;
    }
    return newest;
}

gboolean
oncd_nm_has_assumed(OncdNm *nm, const OncdActive *active)
{
    return active->device && g_hash_table_contains(nm->assumed, active->device);
}

void
oncd_nm_note_ousted(OncdNm *nm, const char *device, gboolean misplaced)
{
    ONC_FOREACH (OncdActive, active, nm->active) {
        if (!device || active->vpn || g_strcmp0(active->device, device) != 0)
            continue;
        active->ousted_at = g_get_monotonic_time();
        active->misplaced |= misplaced;
    }
}

void
oncd_nm_note_started(OncdNm *nm, const char *device, const char *connection)
{
    oncd_nm_note_ousted(nm, device, FALSE);
    if (device)
        g_hash_table_insert(nm->started, g_strdup(device), GUINT_TO_POINTER(number_of(connection)));
}

void
oncd_nm_note_ended(OncdNm *nm, const OncdActive *active)
{
    find_by_path(nm, active->path)->ousted_at = g_get_monotonic_time();
}

static GVariant *
ask_for_profile(OncdNm *nm, const char *uuid, GError **error)
{
    return oncd_bus_call_sync(nm->bus,
                              ONCD_NM_OBJECT(NM_DBUS_PATH_SETTINGS, NM_DBUS_INTERFACE_SETTINGS),
                              "GetConnectionByUuid", g_variant_new("(s)", uuid), "(o)", error);
}

char *
oncd_nm_find_profile(OncdNm *nm, const char *uuid)
{
    g_autoptr(GVariant) reply = nm->running ? ask_for_profile(nm, uuid, NULL) : NULL;
    char *path = NULL;

    if (reply)
        g_variant_get(reply, "(o)", &path);
    return path;
}

gboolean
oncd_nm_lacks_profile(OncdNm *nm, const char *uuid)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GVariant) reply = nm->running ? ask_for_profile(nm, uuid, &error) : NULL;

    return !reply && !g_error_matches(error, ONC_ERROR, ONC_ERROR_UNREACHABLE);
}

static void
release_slot(gpointer slot)
{
    sd_bus_slot_unref(slot);
}

static void
oncd_nm_init(OncdNm *nm)
{
    nm->slots = g_ptr_array_new_with_free_func(release_slot);
    nm->properties =
        g_hash_table_new_full(g_str_hash, g_str_equal, g_free, (GDestroyNotify) g_variant_unref);
    nm->active = g_ptr_array_new_with_free_func(active_free);
    nm->assumed = onc_string_set_new();
    nm->started = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
}

static void
oncd_nm_finalize(GObject *object)
{
    OncdNm *nm = ONCD_NM(object);

    g_ptr_array_unref(nm->slots);
    g_hash_table_unref(nm->properties);
    g_ptr_array_unref(nm->active);
    g_hash_table_unref(nm->assumed);
    g_hash_table_unref(nm->started);
    G_OBJECT_CLASS(oncd_nm_parent_class)->finalize(object);
}

static void
oncd_nm_class_init(OncdNmClass *class)
{
    G_OBJECT_CLASS(class)->finalize = oncd_nm_finalize;
    g_signal_new("running-changed", ONCD_TYPE_NM, G_SIGNAL_RUN_LAST, 0, NULL, NULL, NULL,
                 G_TYPE_NONE, 0);
    g_signal_new("properties-changed", ONCD_TYPE_NM, G_SIGNAL_RUN_LAST, 0, NULL, NULL, NULL,
                 G_TYPE_NONE, 0);
    g_signal_new("active-changed", ONCD_TYPE_NM, G_SIGNAL_RUN_LAST, 0, NULL, NULL, NULL,
                 G_TYPE_NONE, 1, G_TYPE_POINTER);
    g_signal_new("device-changed", ONCD_TYPE_NM, G_SIGNAL_RUN_LAST, 0, NULL, NULL, NULL,
                 G_TYPE_NONE, 3, G_TYPE_STRING, G_TYPE_UINT, G_TYPE_UINT);
}
