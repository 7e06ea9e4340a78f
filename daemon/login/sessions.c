/* Sessions come from sd-login, like NetworkManager's, so the two agree on who is logged in. */
#include "login/sessions.h"

#include <glib-unix.h>
#include <systemd/sd-login.h>

#include "login/account.h"

#define LOGIND_NAME "org.freedesktop.login1"
#define LOGIND_PATH "/org/freedesktop/login1"
#define LOGIND_MANAGER LOGIND_NAME ".Manager"
#define IDLE_HINT g_variant_new("(ss)", LOGIND_MANAGER, "IdleHint")

struct _OncdSessions {
    GObject parent;
    sd_bus *bus;
    sd_bus_slot *owner_slot;
    sd_bus_slot *properties_slot;
    sd_login_monitor *monitor; /* NULL until logind's folder exists */
    guint monitor_source;

    GHashTable *users; /* uid to name, of those who are logged in */
    json_t *local;     /* the names of those at a seat, as keys */
    gboolean idle;
};

G_DEFINE_FINAL_TYPE(OncdSessions, oncd_sessions, G_TYPE_OBJECT)

static OncdSessions *instance;

static const OncdBusTarget logind_properties = {LOGIND_NAME, LOGIND_PATH,
                                                "org.freedesktop.DBus.Properties"};

OncdSessions *
oncd_sessions_get(void)
{
    return instance;
}

gboolean
oncd_sessions_anybody_local(OncdSessions *self)
{
    return json_object_size(self->local) > 0;
}

const json_t *
oncd_sessions_local_users(OncdSessions *self)
{
    return self->local;
}

gboolean
oncd_sessions_is_idle(OncdSessions *self)
{
    return self->idle;
}

static gboolean
has_name(gpointer uid, gpointer name, gpointer wanted)
{
    return g_str_equal(name, wanted);
}

gboolean
oncd_sessions_is_logged_in(OncdSessions *self, const char *user)
{
    return g_hash_table_find(self->users, has_name, (gpointer) user) != NULL;
}

gboolean
oncd_owner_is_present(const char *owner)
{
    return !owner || oncd_sessions_is_logged_in(oncd_sessions_get(), owner);
}

gboolean
oncd_network_has_present_copy(const OncdState *state, const OncdNetwork *network)
{
    ONC_FOREACH (const OncdNetwork, other, state->networks) {
        if (!network->owner && oncd_network_is_own_copy(other) &&
            g_str_equal(other->guid, network->guid) && oncd_owner_is_present(other->owner))
            return TRUE;
    }
    return FALSE;
}

GStrv
oncd_sessions_list_users(OncdSessions *self)
{
    g_autoptr(GStrvBuilder) names = g_strv_builder_new();
    GHashTableIter iter;
    gpointer name;

    g_hash_table_iter_init(&iter, self->users);
    while (g_hash_table_iter_next(&iter, NULL, &name))
        g_strv_builder_add(names, name);
    return g_strv_builder_end(names);
}

/* The classes of people are "user" and, since systemd 256, "user-early" and the like. */
static gboolean
is_login(const char *session)
{
    g_autofree char *class = NULL;
    g_autofree char *state = NULL;

    return sd_session_get_class(session, &class) >= 0 && g_str_has_prefix(class, "user") &&
           sd_session_get_state(session, &state) >= 0 && !g_str_equal(state, "closing");
}

static gboolean
is_local(const char *session)
{
    g_autofree char *seat = NULL;

    return sd_session_get_seat(session, &seat) >= 0 && sd_session_is_remote(session) <= 0;
}

static GHashTable *
users_new(void)
{
    return g_hash_table_new_full(NULL, NULL, NULL, g_free);
}

/* Only a newcomer is looked up, since a directory may be slow to answer. */
static void
add_user(OncdSessions *self, GHashTable *known, uid_t uid)
{
    char *name = g_strdup(g_hash_table_lookup(known, GUINT_TO_POINTER(uid)));

    if (name || (name = oncd_account_name(uid)))
        g_hash_table_insert(self->users, GUINT_TO_POINTER(uid), name);
}

/* Somebody whose name cannot be looked up is at the machine all the same. */
static void
add_local_user(OncdSessions *self, uid_t uid)
{
    const char *name = g_hash_table_lookup(self->users, GUINT_TO_POINTER(uid));

    json_object_set_new_nocheck(self->local, name ? name : "", json_true());
}

/* Emits `signal` for each of `users` who is not among `others`. */
static void
announce(OncdSessions *self, const char *signal, GHashTable *users, GHashTable *others)
{
    GHashTableIter iter;
    gpointer uid, name;

    g_hash_table_iter_init(&iter, users);
    while (g_hash_table_iter_next(&iter, &uid, &name)) {
        if (!g_hash_table_contains(others, uid))
            g_signal_emit_by_name(self, signal, name);
    }
}

static void
read_sessions(OncdSessions *self)
{
    g_autoptr(GHashTable) before = NULL;
    g_auto(GStrv) sessions = NULL;
    g_autoptr(json_t) were_local = NULL;
    int count = sd_get_sessions(&sessions);

    if (count < 0)
        return;
    before = self->users;
    self->users = users_new();
    were_local = self->local;
    self->local = json_object();
    for (int i = 0; i < count; i++) {
        uid_t uid;

        if (!is_login(sessions[i]) || sd_session_get_uid(sessions[i], &uid) < 0)
            continue;
        add_user(self, before, uid);
        if (is_local(sessions[i]))
            add_local_user(self, uid);
    }
    announce(self, "logout", before, self->users);
    announce(self, "login", self->users, before);
    if (!json_equal(self->local, were_local))
        g_signal_emit_by_name(self, "local-changed");
}

static gboolean
on_sessions_changed(int fd, GIOCondition condition, gpointer data)
{
    OncdSessions *self = data;

    sd_login_monitor_flush(self->monitor);
    read_sessions(self);
    return G_SOURCE_CONTINUE;
}

static void
stop_monitor(OncdSessions *self)
{
    g_clear_handle_id(&self->monitor_source, g_source_remove);
    self->monitor = sd_login_monitor_unref(self->monitor);
}

static void
follow_sessions(gpointer data)
{
    OncdSessions *self = data;

    if (!self->monitor && sd_login_monitor_new("session", &self->monitor) >= 0)
        self->monitor_source = g_unix_fd_add(sd_login_monitor_get_fd(self->monitor), G_IO_IN,
                                             on_sessions_changed, self);
    read_sessions(self);
}

static void
set_idle(OncdSessions *self, gboolean idle)
{
    if (self->idle == idle)
        return;
    self->idle = idle;
    g_signal_emit_by_name(self, "idle-changed");
}

static void
on_idle_hint(GVariant *reply, const GError *error, gpointer data)
{
    g_autoptr(GVariant) hint = NULL;

    if (reply)
        g_variant_get(reply, "(v)", &hint);
    if (instance)
        set_idle(instance, hint && g_variant_is_of_type(hint, G_VARIANT_TYPE_BOOLEAN) &&
                               g_variant_get_boolean(hint));
}

static void
ask_idle_hint(OncdSessions *self)
{
    oncd_bus_call(self->bus, &logind_properties, "Get", IDLE_HINT, "(v)", on_idle_hint, NULL);
}

static void
on_properties_changed(const char *path, GVariant *arguments, gpointer data)
{
    g_autoptr(GVariant) changed = g_variant_get_child_value(arguments, 1);
    gboolean idle;

    if (g_variant_lookup(changed, "IdleHint", "b", &idle))
        set_idle(data, idle);
}

static void
on_logind_came_or_went(const char *path, GVariant *arguments, gpointer data)
{
    stop_monitor(data);
    follow_sessions(data);
    ask_idle_hint(data);
}

/* logind does not announce the IdleHint that follows from a session's start or end. */
static void
on_local_changed(OncdSessions *self)
{
    ask_idle_hint(self);
}

static void
oncd_sessions_init(OncdSessions *self)
{
    self->local = json_object();
    self->users = users_new();
}

static void
oncd_sessions_finalize(GObject *object)
{
    OncdSessions *self = ONCD_SESSIONS(object);

    stop_monitor(self);
    sd_bus_slot_unref(self->owner_slot);
    sd_bus_slot_unref(self->properties_slot);
    g_hash_table_unref(self->users);
    json_decref(self->local);
    G_OBJECT_CLASS(oncd_sessions_parent_class)->finalize(object);
}

static void
add_signal(const char *name, guint n_strings)
{
    g_signal_new(name, ONCD_TYPE_SESSIONS, G_SIGNAL_RUN_LAST, 0, NULL, NULL, NULL, G_TYPE_NONE,
                 n_strings, G_TYPE_STRING);
}

static void
oncd_sessions_class_init(OncdSessionsClass *class)
{
    G_OBJECT_CLASS(class)->finalize = oncd_sessions_finalize;
    add_signal("login", 1);
    add_signal("logout", 1);
    add_signal("local-changed", 0);
    add_signal("idle-changed", 0);
}

static gpointer
sessions_start(OncdEngine *engine)
{
    OncdSessions *self = instance = g_object_new(ONCD_TYPE_SESSIONS, NULL);
    g_autoptr(GVariant) hint = NULL;

    self->bus = oncd_engine_bus(engine);
    self->owner_slot = oncd_bus_subscribe(self->bus, ONCD_BUS_DAEMON, "NameOwnerChanged",
                                          LOGIND_NAME, "(sss)", on_logind_came_or_went, self);
    self->properties_slot =
        oncd_bus_subscribe(self->bus, &logind_properties, "PropertiesChanged", LOGIND_MANAGER,
                           "(sa{sv}as)", on_properties_changed, self);
    follow_sessions(self);
    /* An answer that came after the start would look like a change. */
    hint = oncd_bus_call_sync(self->bus, &logind_properties, "Get", IDLE_HINT, "(v)", NULL);
    on_idle_hint(hint, NULL, NULL);
    g_signal_connect(self, "local-changed", G_CALLBACK(on_local_changed), NULL);
    return self;
}

static void
sessions_stop(gpointer self)
{
    g_clear_object(&instance);
}

const OncdModule oncd_sessions_module = {
    .start = sessions_start,
    .stop = sessions_stop,
    .prepare = follow_sessions,
};
