/* Holds login passwords from PAM until logout, and has agents give them to NetworkManager. */
#include <glib/gi18n-lib.h>
#include <sys/mman.h>

#include "bus/request.h"
#include "engine/log.h"
#include "login/account.h"
#include "login/agent.h"
#include "login/sessions.h"
#include "login/user-bus.h"
#include "policy/release.h"

#define PASSWORD_SIZE 1024

/* PAM authenticates before it opens the session, and may never open one. By then a desktop has
 * also started its own agent, which ours must be younger than. */
#define SETTLE_SECONDS 60

typedef struct {
    OncdEngine *engine;
    GHashTable *logins; /* user to Login */
    OncdAgent *agent;   /* on the daemon's connection, for what root starts */
} Passwords;

typedef struct {
    Passwords *passwords;
    char *user;
    uid_t uid;
    char *password; /* in locked memory */
    guint settle_timer;

    /* Only while a network needs the password. */
    gboolean is_needed;
    OncdUserBus *bus;
    OncdAgent *agent;
} Login;

static char *
lock_memory(GError **error)
{
    char *page =
        mmap(NULL, PASSWORD_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    if (page != MAP_FAILED && mlock(page, PASSWORD_SIZE) == 0 &&
        madvise(page, PASSWORD_SIZE, MADV_DONTDUMP) == 0 &&
        madvise(page, PASSWORD_SIZE, MADV_DONTFORK) == 0)
        return page;
    onc_fail_errno(error, _("cannot lock memory for the password"));
    if (page != MAP_FAILED)
        munmap(page, PASSWORD_SIZE);
    return NULL;
}

static void
stop_agent(Login *login)
{
    g_clear_pointer(&login->agent, oncd_agent_free);
    g_clear_pointer(&login->bus, oncd_user_bus_close);
}

static void
login_free(gpointer data)
{
    Login *login = data;

    stop_agent(login);
    g_clear_handle_id(&login->settle_timer, g_source_remove);
    explicit_bzero(login->password, PASSWORD_SIZE);
    munmap(login->password, PASSWORD_SIZE);
    g_free(login->user);
    g_free(login);
}

/* The login whose password goes to the profile with this UUID, or NULL. */
static Login *
find_login(Passwords *self, const char *uuid, const OncdNetwork **network)
{
    *network = oncd_state_find_uuid(oncd_engine_state(self->engine), uuid);
    if (!*network || !oncd_network_gets_password(*network))
        return NULL;
    return g_hash_table_lookup(self->logins, (*network)->owner);
}

static const char *
give_password(NMConnection *profile, const char *setting, gpointer data)
{
    const OncdNetwork *network;
    const Login *login = find_login(data, nm_connection_get_uuid(profile), &network);

    if (!login)
        return NULL;
    if (!oncd_profile_is_as_installed(profile, setting, network)) {
        oncd_log(G_LOG_LEVEL_WARNING, "password-withheld", network,
                 _("the login password is withheld, because the profile was edited"));
        return NULL;
    }
    oncd_log(G_LOG_LEVEL_INFO, "password-given", network,
             _("NetworkManager was given the login password"));
    return login->password;
}

static gboolean
nm_is_running(Passwords *self)
{
    return oncd_nm_is_running(oncd_engine_nm(self->engine));
}

/* A fresh agent comes before the desktop's own, which would ask the user. */
static void
renew_agent(Login *login)
{
    Passwords *self = login->passwords;
    g_autoptr(GError) error = NULL;

    stop_agent(login);
    if (!login->is_needed || !nm_is_running(self))
        return;
    login->bus = oncd_user_bus_open(oncd_engine_bus(self->engine), login->uid, &error);
    if (login->bus)
        login->agent = oncd_agent_new(login->bus->bus, give_password, self);
    else
        g_warning(_("%s may be asked for the login password: %s"), login->user, error->message);
}

static gboolean
has_network_for(Passwords *self, const Login *login)
{
    ONC_FOREACH (OncdNetwork, network, oncd_engine_state(self->engine)->networks) {
        if (g_strcmp0(network->owner, login->user) == 0 && oncd_network_gets_password(network))
            return TRUE;
    }
    return FALSE;
}

/* There are no agents while nothing needs them, since NetworkManager asks each for everything. */
static void
update_agents(Passwords *self)
{
    gboolean any_needed = FALSE;
    GHashTableIter iter;
    Login *login;

    g_hash_table_iter_init(&iter, self->logins);
    while (g_hash_table_iter_next(&iter, NULL, (gpointer *) &login)) {
        gboolean is_needed = nm_is_running(self) && has_network_for(self, login);

        any_needed |= is_needed;
        if (is_needed != login->is_needed) {
            login->is_needed = is_needed;
            renew_agent(login);
        }
    }
    if (!any_needed)
        g_clear_pointer(&self->agent, oncd_agent_free);
    else if (!self->agent)
        self->agent = oncd_agent_new(oncd_engine_bus(self->engine), give_password, self);
}

static void
forget(Passwords *self, const char *user)
{
    if (!g_hash_table_remove(self->logins, user))
        return;
    update_agents(self);
    oncd_engine_changed(self->engine);
}

static gboolean
on_settled(gpointer data)
{
    Login *login = data;

    login->settle_timer = 0;
    if (oncd_sessions_is_logged_in(oncd_sessions_get(), login->user))
        renew_agent(login);
    else
        forget(login->passwords, login->user);
    return G_SOURCE_REMOVE;
}

static gboolean
keep(Passwords *self, const char *user, uid_t uid, const char *password, GError **error)
{
    char *page = lock_memory(error);
    Login *login;

    if (!page)
        return FALSE;
    g_strlcpy(page, password, PASSWORD_SIZE);
    login = g_new0(Login, 1);
    *login = (Login){.passwords = self, .user = g_strdup(user), .uid = uid, .password = page};
    login->settle_timer = g_timeout_add_seconds(SETTLE_SECONDS, on_settled, login);
    g_hash_table_replace(self->logins, login->user, login);
    update_agents(self);
    oncd_engine_changed(self->engine);
    return TRUE;
}

static gboolean
accept_password(Passwords *self, OncdRequest *request, GError **error)
{
    g_autofree char *user = NULL;
    const char *name, *password;
    uid_t uid = request->uid;

    if (sd_bus_message_read(request->message, "ss", &name, &password) < 0)
        return onc_fail(error, ONC_ERROR_INVALID, _("the arguments cannot be read"));
    if (*name && request->uid != 0 && !g_str_equal(name, request->user))
        return onc_fail(error, ONC_ERROR_DENIED, _("only root may act for another user"));
    if ((*name && !oncd_account_uid(name, &uid)) || !(user = oncd_account_name(uid)))
        return onc_fail(error, ONC_ERROR_NOT_FOUND, _("there is no such account"));
    if (!oncd_account_is_person(uid))
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("%s is a system account, which gets no user policy"), user);
    if (!*password || strlen(password) >= PASSWORD_SIZE)
        return onc_fail(error, ONC_ERROR_INVALID, _("the password must have 1 to %d bytes"),
                        PASSWORD_SIZE - 1);
    return keep(self, user, uid, password, error);
}

static void
set_login_password(OncdRequest *request, gpointer data)
{
    g_autoptr(GError) error = NULL;

    if (accept_password(data, request, &error))
        oncd_request_return(request, NULL);
    else
        oncd_request_return_error(request, error);
}

static int
on_set_login_password(sd_bus_message *message, void *data, sd_bus_error *error)
{
    return oncd_request_begin(message, ONCD_ACTION_LOGIN, set_login_password, data);
}

static const sd_bus_vtable vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD_WITH_NAMES("SetLoginPassword", "ss", SD_BUS_PARAM(user) SD_BUS_PARAM(password),
                             NULL, , on_set_login_password,
                             SD_BUS_VTABLE_UNPRIVILEGED | SD_BUS_VTABLE_SENSITIVE),
    SD_BUS_VTABLE_END,
};

/* Not after a failure: that would have NetworkManager try a refused password again and again. */
static void
on_active_changed(Passwords *self, const OncdActive *active)
{
    const OncdNetwork *network;
    Login *login;

    if (oncd_active_is_up(active) && (login = find_login(self, active->uuid, &network)))
        renew_agent(login);
}

static gpointer
passwords_start(OncdEngine *engine)
{
    Passwords *self = g_new0(Passwords, 1);
    OncdNm *nm = oncd_engine_nm(engine);

    self->engine = engine;
    self->logins = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, login_free);
    g_signal_connect_swapped(oncd_sessions_get(), "logout", G_CALLBACK(forget), self);
    g_signal_connect_swapped(nm, "running-changed", G_CALLBACK(update_agents), self);
    g_signal_connect_swapped(nm, "active-changed", G_CALLBACK(on_active_changed), self);
    oncd_engine_add_methods(engine, vtable, self);
    return self;
}

static void
passwords_stop(gpointer data)
{
    Passwords *self = data;

    g_signal_handlers_disconnect_by_data(oncd_sessions_get(), self);
    g_signal_handlers_disconnect_by_data(oncd_engine_nm(self->engine), self);
    g_clear_pointer(&self->agent, oncd_agent_free);
    g_hash_table_unref(self->logins);
    g_free(self);
}

static void
passwords_committed(gpointer self, const OncdState *previous, GHashTable *written)
{
    update_agents(self);
}

static gboolean
passwords_is_busy(gpointer data)
{
    Passwords *self = data;

    return g_hash_table_size(self->logins) > 0;
}

static void
passwords_describe(gpointer data, json_t *status, const char *caller)
{
    Passwords *self = data;
    json_t *users = json_array();
    GHashTableIter iter;
    gpointer user;

    g_hash_table_iter_init(&iter, self->logins);
    while (g_hash_table_iter_next(&iter, &user, NULL)) {
        if (!caller || g_str_equal(caller, user))
            json_array_append_new(users, json_string(user));
    }
    json_object_set_new(status, "login_passwords", users);
}

const OncdModule oncd_passwords_module = {
    .start = passwords_start,
    .stop = passwords_stop,
    .committed = passwords_committed,
    .is_busy = passwords_is_busy,
    .describe = passwords_describe,
};
