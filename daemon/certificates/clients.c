/* Keeps the machine's client store up to date, and asks for a pass whenever a network might get
 * another client: when files or tokens change, and when a certificate becomes valid, nears its end
 * or expires.
 *
 * The state's notes remember what the tokens held, so that the first pass need not wait for them:
 *   "tokens": {"version": 1, "clients": [see oncd_tokens_list()]} */
#include "base/alarm.h"
#include "base/watch.h"
#include "certificates/tokens.h"
#include "engine/engine.h"
#include "engine/log.h"
#include "pki/store.h"
#include "state/provision.h"
#include "system/identify.h"
#include "translate/select.h"

#define NOTES_VERSION 1

typedef struct {
    OncdEngine *engine;
    char *folder;
    OncdWatch *watch;
    GPtrArray *findings; /* about the folder's files */
    OncdAlarm *alarm;
    OncdTokens *tokens; /* NULL while no network searches for a client */
    gboolean just_scanned;
} Clients;

static json_t *
notes_of(Clients *self)
{
    return oncd_engine_state(self->engine)->notes;
}

static void
queue_pass(gpointer data)
{
    Clients *self = data;

    oncd_engine_queue(self->engine);
}

static void
follow_folder(Clients *self)
{
    g_autofree char *folder = oncd_machine_client_folder(oncd_engine_machine(self->engine));

    if (g_strcmp0(folder, self->folder) == 0)
        return;
    g_clear_pointer(&self->watch, oncd_watch_free);
    self->watch = oncd_watch_new(queue_pass, self);
    oncd_watch_add(self->watch, folder, 2);
    g_free(self->folder);
    self->folder = g_steal_pointer(&folder);
}

static gboolean
same_finding(gconstpointer a, gconstpointer b)
{
    const OncFinding *first = a, *second = b;

    return g_str_equal(first->path, second->path) && g_str_equal(first->message, second->message);
}

static void
clients_prepare(gpointer data)
{
    Clients *self = data;
    OncdMachine *machine = oncd_engine_machine(self->engine);
    g_autoptr(GPtrArray) previous = machine->client_store;
    g_autoptr(GPtrArray) known = self->findings;

    follow_folder(self);
    self->findings = onc_findings_new();
    machine->client_store = oncd_store_read(
        self->folder, onc_json_lookup(notes_of(self), "tokens.clients"), previous, self->findings);
    ONC_FOREACH (OncFinding, finding, self->findings) {
        if (!g_ptr_array_find_with_equal_func(known, finding, same_finding, NULL))
            oncd_log(G_LOG_LEVEL_WARNING, finding->code, NULL, "%s: %s", finding->path,
                     finding->message);
    }
}

static void
on_tokens_found(json_t *found, gpointer data)
{
    Clients *self = data;
    const json_t *before = onc_json_lookup(notes_of(self), "tokens.clients");

    if (before ? json_equal(before, found) : json_array_size(found) == 0)
        return;
    json_object_set_new(notes_of(self), "tokens",
                        json_pack("{si sO}", "version", NOTES_VERSION, "clients", found));
    self->just_scanned = TRUE;
    oncd_engine_queue(self->engine);
}

static gboolean
is_searched_for(const OncdState *state)
{
    ONC_FOREACH (OncdSourceRecord, source, state->sources) {
        if (onc_findings_find(source->findings, ONCD_CODE_NO_CLIENT))
            return TRUE;
    }
    ONC_FOREACH (OncdNetwork, network, state->networks) {
        if (oncd_version_is_enrolled(network->version, NULL))
            continue;
        if (network->recipe ||
            (network->version && oncd_network_searches_clients(network->version->effective)))
            return TRUE;
    }
    return FALSE;
}

static gint64
next_change(gint64 soonest, gint64 now, gint64 not_before, gint64 not_after)
{
    const gint64 changes[] = {not_before, not_after - ONCD_EXPIRY_NOTICE, not_after + 1};

    for (gsize i = 0; i < G_N_ELEMENTS(changes); i++) {
        if (changes[i] > now)
            soonest = MIN(soonest, changes[i]);
    }
    return soonest;
}

/* Even a time that never comes makes the alarm ring when a wrong clock is set right. */
static gint64
find_next_change(const OncdMachine *machine, const OncdState *state)
{
    const GPtrArray *stores[] = {machine->client_store, machine->added_clients};
    gint64 soonest = ONCD_NEVER - 1;

    for (gsize i = 0; i < G_N_ELEMENTS(stores); i++) {
        ONC_FOREACH (OncdStoredClient, client, stores[i])
            soonest = next_change(soonest, machine->now, client->certificate->not_before,
                                  client->certificate->not_after);
    }
    ONC_FOREACH (OncdCertificateRecord, record, state->certificates) {
        if (g_strcmp0(record->type, "Client") == 0)
            soonest = next_change(soonest, machine->now, record->not_before, record->not_after);
    }
    return soonest;
}

static void
clients_committed(gpointer data, const OncdState *previous, GHashTable *written)
{
    Clients *self = data;
    const OncdState *state = oncd_engine_state(self->engine);
    gboolean just_scanned = self->just_scanned;

    self->just_scanned = FALSE;
    if (!is_searched_for(state)) {
        g_clear_pointer(&self->tokens, oncd_tokens_free);
        oncd_alarm_set(self->alarm, ONCD_NEVER);
        return;
    }
    oncd_alarm_set(self->alarm, find_next_change(oncd_engine_machine(self->engine), state));
    if (!self->tokens)
        self->tokens = oncd_tokens_new(on_tokens_found, self);
    if (!just_scanned)
        oncd_tokens_scan(self->tokens);
}

static void
list_clients(json_t *list, const GPtrArray *clients, const char *caller)
{
    ONC_FOREACH (OncdStoredClient, client, clients) {
        if (!caller || g_strcmp0(caller, client->owner) == 0)
            json_array_append_new(list, oncd_stored_client_to_json(client));
    }
}

static void
clients_describe(gpointer data, json_t *status, const char *caller)
{
    Clients *self = data;
    json_t *list = json_array();

    list_clients(list, oncd_engine_machine(self->engine)->client_store, caller);
    list_clients(list, oncd_engine_machine(self->engine)->added_clients, caller);
    json_object_set_new(status, "client_store",
                        json_pack("{so so}", "certificates", list, "findings",
                                  caller ? json_array() : onc_findings_to_json(self->findings)));
}

static gpointer
clients_start(OncdEngine *engine)
{
    Clients *self = g_new0(Clients, 1);

    self->engine = engine;
    self->findings = onc_findings_new();
    self->alarm = oncd_alarm_new(queue_pass, self);
    return self;
}

static void
clients_stop(gpointer data)
{
    Clients *self = data;

    g_clear_pointer(&self->tokens, oncd_tokens_free);
    g_clear_pointer(&self->watch, oncd_watch_free);
    oncd_alarm_free(self->alarm);
    g_ptr_array_unref(self->findings);
    g_free(self->folder);
    g_free(self);
}

const OncdModule oncd_clients_module = {
    .start = clients_start,
    .stop = clients_stop,
    .prepare = clients_prepare,
    .committed = clients_committed,
    .describe = clients_describe,
};
