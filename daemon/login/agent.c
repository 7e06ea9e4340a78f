#include "login/agent.h"

#include <glib/gi18n-lib.h>

#define NO_SECRETS NM_DBUS_INTERFACE_SECRET_AGENT ".NoSecrets"
#define PERMISSION_DENIED NM_DBUS_INTERFACE_SECRET_AGENT ".PermissionDenied"

/* NetworkManager waits for polkit, and registers the agent even if it has given up by then. */
#define NO_TIMEOUT G_MAXUINT64

struct OncdAgent {
    sd_bus *bus;
    sd_bus_slot *object;
    sd_bus_slot *registration;
    char *manager; /* NetworkManager's unique name, once it has accepted the agent */
    OncdPasswordFunc callback;
    gpointer data;
};

/* NetworkManager also asks when a client wants to read the secrets, but never allows interaction
 * then. A VPN that gives hints wants something else, or has had its password refused. */
static gboolean
is_first_attempt(guint32 flags, const char *setting, const char *const *hints)
{
    return (flags & NM_SECRET_AGENT_GET_SECRETS_FLAG_ALLOW_INTERACTION) &&
           !(flags & NM_SECRET_AGENT_GET_SECRETS_FLAG_REQUEST_NEW) &&
           !(g_str_equal(setting, NM_SETTING_VPN_SETTING_NAME) && hints[0]);
}

static const char *
find_password(OncdAgent *self, GVariant *arguments, const char **setting)
{
    g_autoptr(GVariant) settings = NULL;
    g_autoptr(NMConnection) profile = NULL;
    g_autofree const char **hints = NULL;
    guint32 flags;

    g_variant_get(arguments, "(@a{sa{sv}}&o&s^a&su)", &settings, NULL, setting, &hints, &flags);
    if (!is_first_attempt(flags, *setting, hints))
        return NULL;
    profile = nm_simple_connection_new_from_dbus(settings, NULL);
    return profile ? self->callback(profile, *setting, self->data) : NULL;
}

/* Straight into a message that is wiped, so that no copy is left behind. */
static int
reply_password(sd_bus_message *call, const char *setting, const char *password)
{
    g_autoptr(sd_bus_message) reply = NULL;
    int result = sd_bus_message_new_method_return(call, &reply);

    if (result < 0)
        return result;
    sd_bus_message_sensitive(reply);
    if (g_str_equal(setting, NM_SETTING_VPN_SETTING_NAME))
        result = sd_bus_message_append(reply, "a{sa{sv}}", 1, setting, 1, NM_SETTING_VPN_SECRETS,
                                       "a{ss}", 1, "password", password);
    else
        result = sd_bus_message_append(reply, "a{sa{sv}}", 1, setting, 1,
                                       NM_SETTING_802_1X_PASSWORD, "s", password);
    return result < 0 ? result : sd_bus_send(NULL, reply, NULL);
}

static int
on_get_secrets(sd_bus_message *call, void *data, sd_bus_error *error)
{
    OncdAgent *self = data;
    g_autoptr(GVariant) arguments = NULL;
    const char *password = NULL;
    const char *setting = NULL;

    if (!self->manager || g_strcmp0(sd_bus_message_get_sender(call), self->manager) != 0)
        return sd_bus_error_set(error, PERMISSION_DENIED, "Only NetworkManager may ask");
    arguments = oncd_bus_read(call, NULL);
    if (arguments)
        password = find_password(self, arguments, &setting);
    if (!password)
        return sd_bus_error_set(error, NO_SECRETS, "No login password for this request");
    return reply_password(call, setting, password);
}

/* Every request is answered at once, and nothing is stored. */
static int
on_nothing_to_do(sd_bus_message *call, void *data, sd_bus_error *error)
{
    return sd_bus_reply_method_return(call, NULL);
}

#define METHOD_FLAGS (SD_BUS_VTABLE_UNPRIVILEGED | SD_BUS_VTABLE_SENSITIVE)

static const sd_bus_vtable vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD("GetSecrets", "a{sa{sv}}osasu", "a{sa{sv}}", on_get_secrets, METHOD_FLAGS),
    SD_BUS_METHOD("CancelGetSecrets", "os", NULL, on_nothing_to_do, METHOD_FLAGS),
    SD_BUS_METHOD("SaveSecrets", "a{sa{sv}}o", NULL, on_nothing_to_do, METHOD_FLAGS),
    SD_BUS_METHOD("DeleteSecrets", "a{sa{sv}}o", NULL, on_nothing_to_do, METHOD_FLAGS),
    SD_BUS_VTABLE_END,
};

static int
on_registered(sd_bus_message *reply, void *data, sd_bus_error *unused)
{
    OncdAgent *self = data;
    const sd_bus_error *error = sd_bus_message_get_error(reply);

    if (error)
        g_warning(_("NetworkManager does not accept the agent for login passwords: %s"),
                  error->message ? error->message : error->name);
    else
        self->manager = g_strdup(sd_bus_message_get_sender(reply));
    return 0;
}

static sd_bus_message *
new_call(OncdAgent *self, const char *method)
{
    sd_bus_message *call = NULL;

    if (sd_bus_message_new_method_call(self->bus, &call, NM_DBUS_SERVICE,
                                       NM_DBUS_PATH_AGENT_MANAGER, NM_DBUS_INTERFACE_AGENT_MANAGER,
                                       method) >= 0)
        sd_bus_message_set_auto_start(call, FALSE);
    return call;
}

OncdAgent *
oncd_agent_new(sd_bus *bus, OncdPasswordFunc callback, gpointer data)
{
    OncdAgent *self = g_new0(OncdAgent, 1);
    /* The name must differ from that of an agent whose end NetworkManager has yet to notice. */
    g_autofree char *name = g_strdup_printf("org.oncd.login-%08x", g_random_int());
    g_autoptr(sd_bus_message) call = NULL;

    self->bus = bus;
    self->callback = callback;
    self->data = data;
    call = new_call(self, "Register");
    if (sd_bus_add_object_vtable(bus, &self->object, NM_DBUS_PATH_SECRET_AGENT,
                                 NM_DBUS_INTERFACE_SECRET_AGENT, vtable, self) < 0 ||
        !call || sd_bus_message_append(call, "s", name) < 0 ||
        sd_bus_call_async(bus, &self->registration, call, on_registered, self, NO_TIMEOUT) < 0)
        g_warning(_("Cannot start the agent for login passwords"));
    return self;
}

void
oncd_agent_free(OncdAgent *self)
{
    g_autoptr(sd_bus_message) call = new_call(self, "Unregister");

    if (call)
        sd_bus_send(NULL, call, NULL);
    sd_bus_slot_unref(self->registration);
    sd_bus_slot_unref(self->object);
    g_free(self->manager);
    g_free(self);
}
