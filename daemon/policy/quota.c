#include "policy/quota.h"

#define QUOTA_BYTES ((gsize) 4 * 1024 * 1024)
#define FINDING_BYTES 100 /* beside its texts */
#define SIZE_NOTE "size"
#define RECIPE_WEIGHT 16 /* a recipe is read again in every pass */

/* A little more than the system's CAs come to on Debian. */
#define SYSTEM_CAS_BYTES ((gsize) 256 * 1024)

typedef struct {
    gsize entries;
    gsize bytes;
    GHashTable *files; /* networks share those with the same content */
} Holdings;

static gsize
measure_text(const char *text)
{
    return text ? strlen(text) : 0;
}

/* All but the files that stay in the state. */
static gsize
measure(const OncdNetwork *network)
{
    gsize size = measure_text(network->guid) + measure_text(network->name) +
                 RECIPE_WEIGHT * measure_text(network->recipe);
    gsize written;

    if (!network->version)
        return size;
    written = json_dumpb(network->version->written, NULL, 0, JSON_COMPACT);
    /* One that was installed without being weighed no longer has its keyfiles here. */
    ONC_FOREACH (const OncdProfile, profile, network->version->profiles)
        size += profile->keyfile ? strlen(profile->keyfile) : written;
    ONC_FOREACH (const OncdFile, file, network->version->files)
        size += file->flags & ONCD_FILE_SECRET ? measure_text(file->text) : 0;
    return size + written;
}

void
oncd_quota_weigh(OncdNetwork *network)
{
    json_object_set_new(network->notes, SIZE_NOTE, json_integer((json_int_t) measure(network)));
}

static void
hold_network(Holdings *holdings, const OncdNetwork *network)
{
    gsize noted = onc_json_int(network->notes, SIZE_NOTE);

    holdings->entries++;
    holdings->bytes += noted ? noted : measure(network);
    if (!network->version)
        return;
    ONC_FOREACH (const OncdFile, file, network->version->files) {
        if (!(file->flags & ONCD_FILE_SECRET) && g_hash_table_add(holdings->files, file->path))
            holdings->bytes += measure_text(file->text) +
                               (file->flags & ONCD_FILE_WITH_SYSTEM_CAS ? SYSTEM_CAS_BYTES : 0);
    }
}

static void
hold_certificate(Holdings *holdings, const char *guid, const char *subject)
{
    holdings->entries++;
    holdings->bytes += measure_text(guid) + measure_text(subject);
}

static void
hold_findings(Holdings *holdings, const GPtrArray *findings)
{
    ONC_FOREACH (const OncFinding, finding, findings)
        holdings->bytes +=
            FINDING_BYTES + measure_text(finding->message) + measure_text(finding->path);
}

/* One of `network` and `certificate` is NULL. */
static gboolean
admits(const OncdState *state, const char *owner, const OncdNetwork *network,
       const OncEntry *certificate)
{
    g_autoptr(GHashTable) files = g_hash_table_new(g_str_hash, g_str_equal);
    Holdings holdings = {.files = files};

    if (network)
        hold_network(&holdings, network);
    else
        hold_certificate(&holdings, certificate->guid, certificate->certificate->subject);
    ONC_FOREACH (const OncdNetwork, held, state->networks) {
        if (held->origin == ONC_ORIGIN_IMPORT && g_strcmp0(held->owner, owner) == 0 &&
            !(network && g_str_equal(held->guid, network->guid)))
            hold_network(&holdings, held);
    }
    ONC_FOREACH (const OncdCertificateRecord, held, state->certificates) {
        if (held->origin == ONC_ORIGIN_IMPORT && g_strcmp0(held->owner, owner) == 0 &&
            !(certificate && g_str_equal(held->guid, certificate->guid)))
            hold_certificate(&holdings, held->guid, held->subject);
    }
    ONC_FOREACH (const OncdSourceRecord, held, state->sources) {
        if (held->origin == ONC_ORIGIN_IMPORT && g_strcmp0(held->owner, owner) == 0)
            hold_findings(&holdings, held->findings);
    }
    return holdings.entries <= ONCD_QUOTA_ENTRIES && holdings.bytes <= QUOTA_BYTES;
}

gboolean
oncd_quota_admits_network(const OncdState *state, const OncdNetwork *network)
{
    return admits(state, network->owner, network, NULL);
}

gboolean
oncd_quota_admits_certificate(const OncdState *state, const char *owner, const OncEntry *entry)
{
    return admits(state, owner, NULL, entry);
}
