#include "bus/request.h"

#include <errno.h>
#include <glib/gi18n-lib.h>
#include <pwd.h>

#define MAX_OPTION_LENGTH 1024
#define MAX_ERROR_SIZE 4096
#define POLKIT_SECONDS 600 /* a person may be typing */
#define POLKIT_ALLOW_INTERACTION 1
#define MAX_KNOWN_SENDERS 512

/* The system bus drops a program that sends a message of more than 32 MiB. */
#define MAX_REPLY_SIZE ((gsize) 30 * 1024 * 1024)

/* What one ordinary user may have under way. A call with arguments may hold megabytes. */
#define MAX_LOAD 16
#define LOAD_WITH_ARGUMENTS 5

static GHashTable *loads;   /* by uid */
static GHashTable *senders; /* unique bus names, which are never used twice, to uids */
static guint request_count;

typedef struct {
    OncdRequest *request;
    const char *action;
    gboolean is_veto; /* only a flat refusal counts, and nobody is asked for a password */
    OncdRequestFunc handler;
    gpointer data;
} Check;

static guint
load_of(uid_t uid)
{
    return GPOINTER_TO_UINT(g_hash_table_lookup(loads, GUINT_TO_POINTER(uid)));
}

static guint
weigh(sd_bus_message *message)
{
    return sd_bus_message_is_empty(message) ? 1 : LOAD_WITH_ARGUMENTS;
}

static void
set_load(uid_t uid, guint load)
{
    if (load > 0)
        g_hash_table_insert(loads, GUINT_TO_POINTER(uid), GUINT_TO_POINTER(load));
    else
        g_hash_table_remove(loads, GUINT_TO_POINTER(uid));
}

static void
request_free(OncdRequest *request)
{
    set_load(request->uid, load_of(request->uid) - weigh(request->message));
    request_count--;
    sd_bus_message_unref(request->message);
    g_free(request->user);
    g_free(request);
}

guint
oncd_request_count(void)
{
    return request_count;
}

void
oncd_request_return_error(OncdRequest *request, const GError *error)
{
    g_autofree char *shortened = onc_shorten(error->message, MAX_ERROR_SIZE);
    g_autofree char *message = onc_printable(shortened);

    sd_bus_reply_method_errorf(request->message, oncd_bus_error_name(error), "%s", message);
    request_free(request);
}

void
oncd_request_return(OncdRequest *request, GVariant *reply)
{
    g_autoptr(GVariant) held = reply ? g_variant_ref_sink(reply) : NULL;
    g_autoptr(sd_bus_message) message = NULL;
    g_autoptr(GError) error = NULL;

    if (sd_bus_message_get_expect_reply(request->message) &&
        sd_bus_message_new_method_return(request->message, &message) >= 0) {
        if (held && g_variant_get_size(held) > MAX_REPLY_SIZE)
            onc_fail(&error, ONC_ERROR_LIMIT, _("the answer is too large for the bus"));
        if (error || !oncd_bus_append(message, held, &error)) {
            oncd_request_return_error(request, error);
            return;
        }
        sd_bus_send(NULL, message, NULL);
    }
    request_free(request);
}

void
oncd_request_return_json(OncdRequest *request, const json_t *reply)
{
    /* As ASCII it can hold nothing that D-Bus forbids or a terminal obeys. */
    g_autofree char *text = onc_json_dump(reply, JSON_COMPACT | JSON_ENSURE_ASCII);

    oncd_request_return(request, g_variant_new("(s)", text));
}

static void
deny(OncdRequest *request, const char *name, const char *message)
{
    sd_bus_reply_method_errorf(request->message, name, "%s", message);
    request_free(request);
}

static void
on_verdict(GVariant *reply, const GError *error, gpointer data)
{
    g_autofree Check *check = data;
    g_autofree char *message = NULL;
    gboolean authorised = FALSE;
    gboolean could_be = FALSE;

    if (reply)
        g_variant_get(reply, "((bba{ss}))", &authorised, &could_be, NULL);
    if (authorised || (check->is_veto && (could_be || error))) {
        check->handler(check->request, check->data);
        return;
    }
    if (error)
        message =
            g_strdup_printf(_("not authorised, as polkit cannot be asked: %s"), error->message);
    else if (could_be)
        message = g_strdup_printf(_("not authorised: %s needs an administrator's authentication"),
                                  check->action);
    else
        message = g_strdup_printf(_("not authorised: polkit denies %s"), check->action);
    could_be &= !sd_bus_message_get_allow_interactive_authorization(check->request->message);
    deny(check->request,
         could_be ? SD_BUS_ERROR_INTERACTIVE_AUTHORIZATION_REQUIRED : SD_BUS_ERROR_ACCESS_DENIED,
         message);
}

static void
ask_polkit(const Check *check)
{
    static const OncdBusTarget polkit = {"org.freedesktop.PolicyKit1",
                                         "/org/freedesktop/PolicyKit1/Authority",
                                         "org.freedesktop.PolicyKit1.Authority"};
    OncdRequest *request = check->request;
    guint32 flags =
        !check->is_veto && sd_bus_message_get_allow_interactive_authorization(request->message) > 0
            ? POLKIT_ALLOW_INTERACTION
            : 0;
    g_autoptr(sd_bus_message) call = NULL;
    g_autoptr(GError) error = NULL;

    /* polkit allows root everything, and a server need not have it. */
    if (request->uid == 0) {
        check->handler(request, check->data);
        return;
    }
    if (!check->action) {
        deny(request, SD_BUS_ERROR_ACCESS_DENIED, _("not authorised: only root may do this"));
        return;
    }
    call = oncd_bus_new_call(
        sd_bus_message_get_bus(request->message), &polkit, "CheckAuthorization",
        g_variant_new_parsed("(('system-bus-name', {'name': <%s>}), %s, @a{ss} {}, %u, '')",
                             sd_bus_message_get_sender(request->message), check->action, flags),
        &error);
    if (call)
        oncd_bus_send(call, POLKIT_SECONDS, "((bba{ss}))", on_verdict,
                      g_memdup2(check, sizeof *check));
    else
        oncd_request_return_error(request, error);
}

void
oncd_request_authorize(OncdRequest *request, const char *action, OncdRequestFunc handler,
                       gpointer data)
{
    ask_polkit(&(Check){request, action, FALSE, handler, data});
}

void
oncd_request_unless_denied(OncdRequest *request, const char *action, OncdRequestFunc handler,
                           gpointer data)
{
    ask_polkit(&(Check){request, action, TRUE, handler, data});
}

static gboolean
find_sender(sd_bus_message *message, uid_t *uid)
{
    const char *sender = sd_bus_message_get_sender(message);
    g_autoptr(GVariant) reply = NULL;
    gpointer known;

    if (!sender)
        return FALSE;
    if (g_hash_table_lookup_extended(senders, sender, NULL, &known)) {
        *uid = GPOINTER_TO_UINT(known);
        return TRUE;
    }
    reply = oncd_bus_call_sync(sd_bus_message_get_bus(message), ONCD_BUS_DAEMON,
                               "GetConnectionUnixUser", g_variant_new("(s)", sender), "(u)", NULL);
    if (reply)
        g_variant_get(reply, "(u)", uid);
    else
        *uid = (uid_t) -1; /* it has left, and its further calls need no asking */
    if (g_hash_table_size(senders) >= MAX_KNOWN_SENDERS)
        g_hash_table_remove_all(senders);
    g_hash_table_insert(senders, g_strdup(sender), GUINT_TO_POINTER(*uid));
    return TRUE;
}

int
oncd_request_begin(sd_bus_message *message, const char *action, OncdRequestFunc handler,
                   gpointer data)
{
    const struct passwd *account;
    OncdRequest *request;
    uid_t uid;

    if (!loads) {
        loads = g_hash_table_new(NULL, NULL);
        senders = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    }
    sd_bus_message_sensitive(message);
    if (!find_sender(message, &uid) || uid == (uid_t) -1)
        return -EACCES;
    if (uid != 0 && load_of(uid) + weigh(message) > MAX_LOAD)
        return sd_bus_reply_method_errorf(message, "org.oncd.Onc1.Error.Busy", "%s",
                                          _("you have too many calls under way; try again"));
    if (!(account = getpwuid(uid)))
        return sd_bus_reply_method_errorf(message, SD_BUS_ERROR_ACCESS_DENIED,
                                          _("not authorised: user %u has no account"), uid);

    request = g_new0(OncdRequest, 1);
    request->message = sd_bus_message_ref(message);
    request->uid = uid;
    request->user = g_strdup(account->pw_name);
    set_load(uid, load_of(uid) + weigh(message));
    request_count++;
    oncd_request_authorize(request, action, handler, data);
    return 1;
}

static gboolean
read_option(sd_bus_message *message, const OncdOption *table, gpointer values, GError **error)
{
    const char *key = "";

    sd_bus_message_read(message, "s", &key);
    for (const OncdOption *option = table; option->key; option++) {
        gpointer value = G_STRUCT_MEMBER_P(values, option->offset);

        if (!g_str_equal(key, option->key))
            continue;
        if (sd_bus_message_read(message, "v", option->type, value) <= 0)
            return onc_fail(error, ONC_ERROR_INVALID, _("the option \"%s\" must have the type %s"),
                            key, option->type);
        if (*option->type == 's' && strlen(*(const char **) value) > MAX_OPTION_LENGTH)
            return onc_fail(error, ONC_ERROR_LIMIT, _("the option \"%s\" is longer than %d bytes"),
                            key, MAX_OPTION_LENGTH);
        return TRUE;
    }
    return onc_fail(error, ONC_ERROR_INVALID, _("there is no option \"%.64s\""), key);
}

gboolean
oncd_request_read_options(sd_bus_message *message, const char **first, const OncdOption *table,
                          gpointer values, GError **error)
{
    sd_bus_message_rewind(message, TRUE);
    if (sd_bus_message_read(message, "s", first) < 0 ||
        sd_bus_message_enter_container(message, SD_BUS_TYPE_ARRAY, "{sv}") < 0)
        return onc_fail(error, ONC_ERROR_INVALID, _("the text holds what D-Bus does not allow"));
    while (sd_bus_message_enter_container(message, SD_BUS_TYPE_DICT_ENTRY, "sv") > 0) {
        if (!read_option(message, table, values, error))
            return FALSE;
        sd_bus_message_exit_container(message);
    }
    return TRUE;
}
