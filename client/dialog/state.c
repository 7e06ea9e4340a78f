#include "state.h"

#include <glib/gi18n-lib.h>

#include "../remote.h"
#include "oncd-plugin.h"
#include "words.h"

#define CAUSE "connection.failure.cause"

/* The first row that fits counts. */
typedef struct {
    const char *path;
    const char *value; /* or NULL for any */
    const char *words;
} Wording;

static const Wording states[] = {
    {"connection.state", "connected", N_("Connected")},
    {"connection.state", "connecting", N_("Connecting…")},
    {"state", "waiting", N_("Not ready yet")},
    {"state", "refused", N_("Not set up")},
    {CAUSE, ONCD_CAUSE_NOT_IN_RANGE, N_("Out of range")},
    {"state", NULL, N_("Not connected")},
    {0},
};

static const Wording troubles[] = {
    {"waiting_for.kind", "enrolment", N_("This computer requests its certificate by itself.")},
    {"waiting_for.kind", "certificate", N_("It needs a personal certificate.")},
    {"state", "waiting", N_("It waits for something that an administrator has to supply.")},
    {"state", "refused", N_("Its settings cannot be used on this computer.")},
    {CAUSE, ONCD_CAUSE_NOT_IN_RANGE, NULL},
    {CAUSE, ONCD_CAUSE_NO_AUTHENTICATOR, N_("The cable leads to another network.")},
    {CAUSE, ONCD_CAUSE_SERVER_UNTRUSTED,
     N_("The server could not prove that it is the right one.")},
    {CAUSE, ONCD_CAUSE_SERVER_NAME, N_("The server could not prove that it is the right one.")},
    {CAUSE, ONCD_CAUSE_SERVER_EXPIRED,
     N_("The server’s certificate is out of date, or this computer’s clock is wrong.")},
    {CAUSE, ONCD_CAUSE_CREDENTIALS, N_("The user name or the password was not accepted.")},
    {CAUSE, ONCD_CAUSE_CLIENT_CERTIFICATE, N_("The personal certificate was not accepted.")},
    {CAUSE, ONCD_CAUSE_EAP_METHOD, N_("The server wants another way of signing in.")},
    {CAUSE, ONCD_CAUSE_SECRET_NEEDED, N_("It needs your password.")},
    {CAUSE, ONCD_CAUSE_NO_ADDRESS, N_("The network gave this computer no address.")},
    {CAUSE, ONCD_CAUSE_WIFI_MISMATCH,
     N_("A network of this name is in range, but its settings differ.")},
    {CAUSE, ONCD_CAUSE_UNREACHABLE, N_("The server does not answer.")},
    {CAUSE, ONCD_CAUSE_PLUGIN_MISSING, N_("A program that it needs is not installed.")},
    {CAUSE, NULL, N_("The last attempt to connect failed.")},
    {"state", "stale", N_("Its latest settings cannot be used, so it keeps the earlier ones.")},
    {0},
};

static const char *
look_up(const Wording *table, const json_t *network)
{
    for (; table->path; table++) {
        const char *value = json_string_value(onc_json_lookup(network, table->path));

        if (value && (!table->value || g_str_equal(value, table->value)))
            return table->words ? _(table->words) : NULL;
    }
    return NULL;
}

const char *
dialog_state_of(const json_t *network)
{
    return look_up(states, network);
}

const char *
dialog_trouble_of(const json_t *network, SessionNeed need)
{
    return need == SESSION_NEED_USERNAME ? _("It needs your user name.")
                                         : look_up(troubles, network);
}

char *
dialog_cause_of(const json_t *network)
{
    const char *message = json_string_value(onc_json_lookup(network, "connection.failure.message"))
                              ?: onc_json_string(network, "reason");

    return message ? dialog_sentence(message) : NULL;
}

json_t *
dialog_fetch_network(const char *guid, gpointer unused)
{
    return oncctl_call_json("GetNetwork", g_variant_new("(s)", guid), NULL);
}
