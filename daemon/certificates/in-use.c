/* Lists in the status the certificates on which installed profiles and the trust store depend,
 * wherever they came from, so that a monitor can see one run out. */
#include "apply/netplan.h"
#include "engine/engine.h"
#include "pki/store.h"
#include "state/status.h"
#include "translate/select.h"

/* These bound the reply. Of too many, those that expire first are listed. */
#define MAX_FOR_OWNER 300
#define MAX_NETWORKS 5
#define MAX_TEXT 128

typedef struct {
    OncdEngine *engine;
    GHashTable *parsed; /* a file's path, which stands for its content, to its first certificate */
} InUse;

static void
add_use(json_t *uses, const OncdCertificate *certificate, const char *role, const char *owner,
        const char *network)
{
    g_autofree char *key = oncd_owner_key(owner, certificate->fingerprint);
    json_t *item = json_object_get(uses, key);

    if (!item) {
        g_autofree char *subject = onc_shorten(certificate->subject, MAX_TEXT);
        g_autofree char *not_after = onc_format_time(certificate->not_after);

        item = json_pack("{ss ss ss ss ss* s[]}", "subject", subject, "not_after", not_after,
                         "fingerprint", certificate->fingerprint, "role", role, "user", owner,
                         "networks");
        json_object_set_new(uses, key, item);
    }
    if (network && json_array_size(json_object_get(item, "networks")) < MAX_NETWORKS) {
        g_autofree char *name = onc_shorten(network, MAX_TEXT);

        if (!onc_json_array_has_string(json_object_get(item, "networks"), name))
            json_array_append_new(json_object_get(item, "networks"), json_string(name));
    }
}

/* A server's own certificate may stand in for its CA. */
static gboolean
is_client(const OncdState *state, const OncdCertificate *certificate)
{
    if (certificate->is_authority)
        return FALSE;
    ONC_FOREACH (const OncdCertificateRecord, record, state->certificates) {
        if (g_strcmp0(record->fingerprint, certificate->fingerprint) == 0)
            return g_strcmp0(record->type, "Client") == 0;
    }
    return TRUE;
}

static void
add_file(InUse *self, json_t *uses, const OncdNetwork *network, const OncdFile *file)
{
    OncdCertificate *first = g_hash_table_lookup(self->parsed, file->path);

    if (!first && !(file->flags & ONCD_FILE_SECRET) && file->text &&
        (first = oncd_certificate_from_text(file->text, NULL)))
        g_hash_table_insert(self->parsed, g_strdup(file->path), first);
    if (!first)
        return;
    add_use(uses, first, is_client(oncd_engine_state(self->engine), first) ? "client" : "authority",
            network->owner, network->name);
    ONC_FOREACH (const OncdCertificate, other, first->others)
        add_use(uses, other, "authority", network->owner, network->name);
}

static const char *
token_uri_of(NMConnection *profile)
{
    NMSetting8021x *login = profile ? nm_connection_get_setting_802_1x(profile) : NULL;

    if (!login ||
        nm_setting_802_1x_get_client_cert_scheme(login) != NM_SETTING_802_1X_CK_SCHEME_PKCS11)
        return NULL;
    return nm_setting_802_1x_get_client_cert_uri(login);
}

static void
add_token_client(const OncdMachine *machine, json_t *uses, const OncdNetwork *network)
{
    g_autoptr(NMConnection) profile = NULL;

    ONC_FOREACH (const OncdStoredClient, client, machine->client_store) {
        const char *uri = client->certificate->certificate_uri;

        if (!uri || !oncd_network_searches_clients(network->version->effective))
            continue;
        if (!profile)
            profile = oncd_installed_profile(machine, oncd_version_main_uuid(network->version));
        if (g_strcmp0(token_uri_of(profile), uri) == 0)
            add_use(uses, client->certificate, "client", network->owner, network->name);
    }
}

static int
compare_expiry(gconstpointer a, gconstpointer b)
{
    return g_strcmp0(onc_json_string(*(json_t *const *) a, "not_after"),
                     onc_json_string(*(json_t *const *) b, "not_after"));
}

static json_t *
list_by_expiry(json_t *uses)
{
    g_autoptr(GPtrArray) sorted = g_ptr_array_new();
    g_autoptr(json_t) counts = json_object();
    json_t *list = json_array();
    const char *key;
    json_t *use;

    json_object_foreach (uses, key, use)
        g_ptr_array_add(sorted, use);
    g_ptr_array_sort(sorted, compare_expiry);
    ONC_FOREACH (json_t, item, sorted) {
        const char *owner = onc_json_string(item, "user") ?: "";
        gint64 count = onc_json_int(counts, owner);

        if (count < MAX_FOR_OWNER)
            json_array_append(list, item);
        json_object_set_new(counts, owner, json_integer(count + 1));
    }
    return list;
}

static void
describe(gpointer data, json_t *status, const char *user)
{
    InUse *self = data;
    const OncdState *state = oncd_engine_state(self->engine);
    g_autoptr(json_t) uses = json_object();

    if (!json_object_get(status, "certificates"))
        return;
    ONC_FOREACH (const OncdNetwork, network, state->networks) {
        if (!oncd_version_main_uuid(network->version) || !oncd_status_shows(user, network->owner))
            continue;
        ONC_FOREACH (const OncdFile, file, network->version->files)
            add_file(self, uses, network, file);
        add_token_client(oncd_engine_machine(self->engine), uses, network);
    }
    ONC_FOREACH (const OncdCertificateRecord, record, state->certificates) {
        g_autoptr(OncdCertificate) anchor =
            record->anchor ? oncd_certificate_from_text(record->anchor, NULL) : NULL;

        if (anchor)
            add_use(uses, anchor, "authority", NULL, NULL);
    }
    json_object_set_new(status, "certificates_in_use", list_by_expiry(uses));
}

static void
committed(gpointer data, const OncdState *previous, GHashTable *written)
{
    if (g_hash_table_size(written) > 0)
        g_hash_table_remove_all(((InUse *) data)->parsed);
}

static gpointer
start(OncdEngine *engine)
{
    InUse *self = g_new(InUse, 1);

    self->engine = engine;
    self->parsed = g_hash_table_new_full(g_str_hash, g_str_equal, g_free,
                                         (GDestroyNotify) oncd_certificate_unref);
    return self;
}

static void
stop(gpointer data)
{
    g_hash_table_unref(((InUse *) data)->parsed);
    g_free(data);
}

const OncdModule oncd_in_use_module = {
    .start = start,
    .stop = stop,
    .committed = committed,
    .describe = describe,
};
