/* Keeps the machine's identity and its table of users up to date.
 *
 * The state's notes remember each user, so that profiles outlast a logout and a restart:
 *   "users": {"version": 1, "accounts": {NAME: {
 *       "uid", "local" (listed in /etc/passwd), "policy" (has logged in), "missing_since",
 *       "sign_on": {"id", "email", "until"}, "gone" (until their networks are removed)}}} */
#include <glib/gi18n-lib.h>

#include "base/alarm.h"
#include "base/watch.h"
#include "engine/log.h"
#include "login/account.h"
#include "login/sessions.h"
#include "policy/import.h"
#include "system/identify.h"

#define NOTES_VERSION 1

/* A directory that cannot be reached looks like one that has lost the account. */
#define DIRECTORY_GRACE ((gint64) 30 * 24 * 60 * 60)

typedef struct {
    OncdEngine *engine;
    OncdWatch *watch;
    OncdAlarm *alarm;
    gboolean asked_directory; /* since the daemon started */
} Users;

static Users *instance;

static json_t *
accounts_of(Users *self)
{
    json_t *notes = onc_json_ensure_object(oncd_engine_state(self->engine)->notes, "users");

    json_object_set_new(notes, "version", json_integer(NOTES_VERSION));
    return onc_json_ensure_object(notes, "accounts");
}

/* NULL if there is no such account. */
static json_t *
remember(Users *self, const char *name)
{
    json_t *accounts = accounts_of(self);
    uid_t uid;

    if (!json_object_get(accounts, name) && oncd_account_uid(name, &uid))
        json_object_set_new(accounts, name, json_pack("{sI}", "uid", (json_int_t) uid));
    return json_object_get(accounts, name);
}

static void
grant_policy(json_t *account)
{
    if (account && !onc_json_bool(account, "policy") &&
        oncd_account_is_person(onc_json_int(account, "uid")))
        json_object_set_new(account, "policy", json_true());
}

void
oncd_users_set_login(const char *user, const char *login_id, const char *login_email, gint64 until)
{
    json_t *account = remember(instance, user);
    json_t *sign_on = json_pack("{sI}", "until", (json_int_t) until);

    onc_json_set_string(sign_on, "id", login_id);
    onc_json_set_string(sign_on, "email", login_email);
    json_object_set_new(account, "sign_on", sign_on);
    grant_policy(account);
    oncd_engine_queue(instance->engine);
}

gboolean
oncd_users_is_gone(const char *user)
{
    return user && onc_json_bool(json_object_get(accounts_of(instance), user), "gone");
}

/* An account of the same name with another uid is somebody else's. */
static gboolean
still_exists(Users *self, const char *name, json_t *account, const json_t *local)
{
    const json_t *listed = json_object_get(local, name);
    gboolean was_local = onc_json_bool(account, "local");
    gint64 now = oncd_engine_machine(self->engine)->now;
    gboolean is_missing = json_object_get(account, "missing_since") != NULL;
    uid_t uid;

    json_object_set_new(account, "local", json_boolean(listed));
    if (listed)
        return json_equal(listed, json_object_get(account, "uid"));
    if (!was_local && self->asked_directory && !is_missing)
        return TRUE;
    if (oncd_account_uid(name, &uid)) {
        json_object_del(account, "missing_since");
        return uid == onc_json_int(account, "uid");
    }
    if (!is_missing)
        json_object_set_new(account, "missing_since", json_integer(now));
    return !was_local && now - onc_json_int(account, "missing_since") < DIRECTORY_GRACE;
}

static void
mark_deleted(Users *self)
{
    json_t *accounts = accounts_of(self);
    g_autoptr(json_t) local = json_object_size(accounts) > 0 ? oncd_accounts_list_local() : NULL;
    const char *name;
    json_t *account;

    if (!local)
        return;
    json_object_foreach (accounts, name, account) {
        if (onc_json_bool(account, "gone") || still_exists(self, name, account, local))
            continue;
        oncd_log(G_LOG_LEVEL_MESSAGE, "account-gone", NULL,
                 _("The account %s is gone; its networks go too"), name);
        json_object_set_new(account, "gone", json_true());
    }
    self->asked_directory = TRUE;
}

static gboolean
is_person(const char *name, uid_t *uid)
{
    return oncd_account_uid(name, uid) && oncd_account_is_person(*uid);
}

/* People who are logged in, and those whom the core has added because they import. */
static void
remember_newcomers(Users *self)
{
    g_auto(GStrv) present = oncd_sessions_list_users(oncd_sessions_get());
    GHashTableIter iter;
    OncdUser *user;
    uid_t uid;

    g_hash_table_iter_init(&iter, oncd_engine_machine(self->engine)->users);
    while (g_hash_table_iter_next(&iter, NULL, (gpointer *) &user)) {
        json_t *account = remember(self, user->name);

        if (user->gets_policy)
            grant_policy(account);
    }
    for (char **name = present; *name; name++) {
        if (json_object_get(accounts_of(self), *name) || is_person(*name, &uid))
            grant_policy(remember(self, *name));
    }
}

static void
override(char **value, const char *with)
{
    if (!with)
        return;
    g_free(*value);
    *value = g_strdup(with);
}

/* Returns when this must be done again. */
static gint64
fill_user(OncdMachine *machine, const char *name, json_t *account)
{
    OncdUser *user = oncd_machine_ensure_user(machine, name);
    const json_t *sign_on = json_object_get(account, "sign_on");

    user->gets_policy = onc_json_bool(account, "policy") && !onc_json_bool(account, "gone");
    oncd_machine_identify_user(machine, user);
    if (onc_json_int(sign_on, "until") <= machine->now) {
        json_object_del(account, "sign_on");
        return ONCD_NEVER;
    }
    override(&user->login_id, onc_json_string(sign_on, "id"));
    override(&user->login_email, onc_json_string(sign_on, "email"));
    override(&user->proven_id, onc_json_string(sign_on, "id"));
    override(&user->proven_email, onc_json_string(sign_on, "email"));
    return onc_json_int(sign_on, "until");
}

static void
users_prepare(gpointer data)
{
    Users *self = data;
    OncdMachine *machine = oncd_engine_machine(self->engine);
    gint64 due = ONCD_NEVER;
    const char *name;
    json_t *account;

    oncd_machine_identify_device(machine);
    remember_newcomers(self);
    mark_deleted(self);
    json_object_foreach (accounts_of(self), name, account) {
        gint64 until = fill_user(machine, name, account);

        due = MIN(due, until);
    }
    oncd_alarm_set(self->alarm, due);
}

static gboolean
is_orphan(const json_t *accounts, OncOrigin origin, const char *owner)
{
    return origin != ONC_ORIGIN_USER_POLICY && owner &&
           onc_json_bool(json_object_get(accounts, owner), "gone");
}

/* User policy goes by itself; the rest must not pass to the next account of the same name. */
static void
users_amend(gpointer data, OncdState *desired)
{
    const json_t *accounts = accounts_of(data);

    for (guint i = desired->networks->len; i-- > 0;) {
        OncdNetwork *network = desired->networks->pdata[i];

        if (!is_orphan(accounts, network->origin, network->owner))
            continue;
        if (oncd_network_is_own_copy(network))
            oncd_state_remove(desired, network);
        else
            oncd_import_forget(desired, network->owner, network->guid, NULL);
    }
    for (guint i = desired->certificates->len; i-- > 0;) {
        OncdCertificateRecord *record = desired->certificates->pdata[i];

        if (is_orphan(accounts, record->origin, record->owner))
            oncd_state_remove_certificate(desired, record);
    }
}

/* Whoever has taken over a name is met in the next pass, when nothing is left to inherit. */
static void
users_committed(gpointer data, const OncdState *previous, GHashTable *written)
{
    Users *self = data;
    json_t *accounts = accounts_of(self);
    const char *name;
    json_t *account;
    void *next;

    json_object_foreach_safe (accounts, next, name, account) {
        if (!onc_json_bool(account, "gone"))
            continue;
        g_hash_table_remove(oncd_engine_machine(self->engine)->users, name);
        json_object_del(accounts, name);
        oncd_engine_queue(self->engine);
    }
}

static void
on_change(gpointer data)
{
    Users *self = data;

    if (json_object_size(accounts_of(self)) > 0)
        oncd_engine_queue(self->engine);
}

static void
on_login(OncdSessions *sessions, const char *name, Users *self)
{
    json_t *account = json_object_get(accounts_of(self), name);
    uid_t uid;

    if (!is_person(name, &uid))
        return;
    if (account && uid != onc_json_int(account, "uid"))
        self->asked_directory = FALSE;
    oncd_engine_queue(self->engine);
}

/* The notes were lost with a damaged state, whose networks were recovered from their profiles. */
static void
recover_users(OncdEngine *engine)
{
    ONC_FOREACH (OncdNetwork, network, oncd_engine_state(engine)->networks) {
        if (network->owner && network->version)
            oncd_machine_ensure_user(oncd_engine_machine(engine), network->owner)->gets_policy |=
                network->origin == ONC_ORIGIN_USER_POLICY;
    }
}

static gpointer
users_start(OncdEngine *engine)
{
    Users *self = instance = g_new0(Users, 1);

    self->engine = engine;
    self->alarm = oncd_alarm_new(on_change, self);
    self->watch = oncd_watch_new(on_change, self);
    oncd_watch_add(self->watch, ONCD_PASSWD_FILE, 0);
    oncd_watch_add(self->watch, ONCD_ACCOUNTS_SERVICE_DIR, 1);
    g_signal_connect(oncd_sessions_get(), "login", G_CALLBACK(on_login), self);
    oncd_machine_identify_device(oncd_engine_machine(engine));
    if (!json_object_get(oncd_engine_state(engine)->notes, "users"))
        recover_users(engine);
    return self;
}

static void
users_stop(gpointer data)
{
    Users *self = data;

    g_signal_handlers_disconnect_by_data(oncd_sessions_get(), self);
    oncd_watch_free(self->watch);
    oncd_alarm_free(self->alarm);
    g_clear_pointer(&instance, g_free);
}

static void
users_describe(gpointer data, json_t *status, const char *caller)
{
    Users *self = data;
    json_t *list = json_array();
    const char *name;
    json_t *account;

    json_object_foreach (accounts_of(self), name, account) {
        const OncdUser *user = g_hash_table_lookup(oncd_engine_machine(self->engine)->users, name);

        if (user && (!caller || g_str_equal(caller, name)))
            json_array_append_new(
                list,
                json_pack("{ss sb sb ss? ss?}", "name", name, "gets_policy", user->gets_policy,
                          "logged_in", oncd_sessions_is_logged_in(oncd_sessions_get(), name),
                          "login_id", user->login_id, "login_email", user->login_email));
    }
    json_object_set_new(status, "users", list);
}

const OncdModule oncd_users_module = {
    .start = users_start,
    .stop = users_stop,
    .prepare = users_prepare,
    .amend = users_amend,
    .committed = users_committed,
    .describe = users_describe,
};
