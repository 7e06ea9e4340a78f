#include "translate/select.h"

#include <glib/gi18n-lib.h>

#include "pki/store.h"
#include "state/provision.h"
#include "system/identify.h"
#include "translate/enrolled.h"
#include "translate/expand.h"
#include "translate/job.h"

/* Anybody may import, and each client may have to be checked against each issuer's signature. */
#define MAX_IMPORT_CERTIFICATES 64

typedef struct Search Search;

typedef struct {
    const char *type; /* the ClientCertType */
    const char *field;
    gboolean (*matches)(const Search *search, const OncdStoredClient *client);
} Method;

struct Search {
    OncdDraft *draft;
    const char *place;
    const Method *method;
    json_t *wanted;     /* the value of the method's field */
    GPtrArray *issuers; /* of OncdCertificate, one of which must have signed; or NULL */
    char *folder;       /* of the provisioning profile that is named, if it is in force */

    OncdCertificate *best;
    const char *best_origin;         /* for a warning of its expiry; NULL if it needs none */
    const OncdCertificate *untimely; /* the newest that matches, but is not valid now */
};

static gboolean
matches_pattern(const Search *search, const OncdStoredClient *client)
{
    const OncdCertificate *certificate = client->certificate;

    if (!oncd_certificate_has_names(certificate, "Subject",
                                    json_object_get(search->wanted, "Subject")) ||
        !oncd_certificate_has_names(certificate, "Issuer",
                                    json_object_get(search->wanted, "Issuer")))
        return FALSE;
    ONC_FOREACH (OncdCertificate, issuer, search->issuers) {
        if (oncd_certificate_signed_by(certificate, issuer))
            return TRUE;
    }
    return !search->issuers;
}

/* "slot:id". Slots are numbered anew on each machine, often at each boot, so the id decides. */
static gboolean
matches_id(const Search *search, const OncdStoredClient *client)
{
    const char *text = json_string_value(search->wanted);
    const char *colon = strchr(text, ':');
    g_autofree char *id = g_ascii_strdown(colon ? colon + 1 : text, -1);

    return *id &&
           (g_strcmp0(client->id, id) == 0 || oncd_certificate_has_key_id(client->certificate, id));
}

static gboolean
matches_name(const Search *search, const OncdStoredClient *client)
{
    const char *name = json_string_value(search->wanted);

    if (client->folder)
        return g_strcmp0(client->folder, search->folder) == 0;
    return g_strcmp0(client->name, name) == 0 || g_strcmp0(client->label, name) == 0;
}

static const Method methods[] = {
    {"Pattern", "ClientCertPattern", matches_pattern},
    {"PKCS11Id", "ClientCertPKCS11Id", matches_id},
    {"ProvisioningProfileId", "ClientCertProvisioningProfileId", matches_name},
    {"KeyPairAlias", "ClientCertKeyPairAlias", matches_name},
};

static const Method *
find_method(const char *type)
{
    for (gsize i = 0; type && i < G_N_ELEMENTS(methods); i++) {
        if (g_str_equal(methods[i].type, type))
            return &methods[i];
    }
    return NULL;
}

gboolean
oncd_network_searches_clients(const json_t *network)
{
    const char *key;
    json_t *member;

    json_object_foreach ((json_t *) network, key, member) {
        if (json_is_object(member) && oncd_network_searches_clients(member))
            return TRUE;
    }
    return find_method(onc_json_string(network, "ClientCertType")) != NULL;
}

/* Device policy's keys serve a user's network only where device policy itself selects them. */
static gboolean
is_device_choice(const OncdDraft *draft, const char *place, const char *field)
{
    return draft->device_document && draft->device_entry &&
           json_equal(json_object_get(onc_json_lookup(draft->device_entry->value, place), field),
                      json_object_get(onc_json_lookup(draft->network, place), field));
}

static OncdVerdict
use_client(OncdDraft *draft, const char *place, OncdCertificate *client)
{
    g_hash_table_insert(draft->clients, g_strdup(place), oncd_certificate_ref(client));
    return ONCD_VERDICT_READY;
}

/* The field is Recommended, and has no value. */
static OncdVerdict
wait_for_choice(OncdDraft *draft, const char *place, const char *field)
{
    g_autofree char *path = onc_path_join(place, field);

    onc_findings_add(draft->findings, ONC_SEVERITY_WARNING, "client-not-chosen", path,
                     draft->entry->name,
                     _("the network waits, since nothing says which client certificate to use; "
                       "give this field a value"));
    if (draft->machine->kind == ONCD_MACHINE_ANY)
        return use_client(draft, place, oncd_certificate_stand_in());
    return ONCD_VERDICT_WAITING;
}

static OncdVerdict
select_by_reference(OncdDraft *draft, const char *place, const json_t *object)
{
    const char *guid = onc_json_string(object, "ClientCertRef");
    const OncEntry *client = oncd_draft_certificate(draft, guid);
    g_autofree char *path = NULL;

    if (!guid)
        return wait_for_choice(draft, place, "ClientCertRef");
    if (client && client->certificate->key_pem &&
        (client == onc_document_certificate(draft->document, guid) ||
         is_device_choice(draft, place, "ClientCertRef")))
        return use_client(draft, place, client->certificate);
    path = onc_path_join(place, "ClientCertRef");
    onc_findings_add(draft->findings, ONC_SEVERITY_ERROR, "dangling-ref", path, draft->entry->name,
                     _("the file has no certificate of the Type Client with the GUID \"%s\""),
                     guid);
    return ONCD_VERDICT_REFUSED;
}

/* A reference that does not resolve leaves the list shorter, so that less matches and never more.
 */
static GPtrArray *
list_issuers(const OncdDraft *draft, const json_t *pattern)
{
    const json_t *references = json_object_get(pattern, "IssuerCARef");
    const json_t *texts = json_object_get(pattern, "IssuerCAPEMs");
    GPtrArray *issuers;
    json_t *item;
    size_t i;

    if (json_array_size(references) + json_array_size(texts) == 0)
        return NULL;
    issuers = g_ptr_array_new_with_free_func((GDestroyNotify) oncd_certificate_unref);
    json_array_foreach (references, i, item) {
        const OncEntry *issuer = oncd_draft_certificate(draft, json_string_value(item));

        if (issuer)
            oncd_certificate_add_all(issuers, issuer->certificate);
    }
    json_array_foreach (texts, i, item) {
        g_autoptr(OncdCertificate) issuer =
            oncd_certificate_from_text(json_string_value(item), NULL);

        if (issuer)
            oncd_certificate_add_all(issuers, issuer);
    }
    return issuers;
}

/* The choice must not depend on the order in which clients are found. */
static gboolean
is_better(const Search *search, const OncdCertificate *a, const OncdCertificate *b)
{
    gboolean in_file = a->key_pem != NULL;

    /* Few VPN services can use a token. */
    if (in_file != (b->key_pem != NULL) && g_str_has_prefix(search->place, "VPN."))
        return in_file;
    if (a->not_before != b->not_before)
        return a->not_before > b->not_before;
    if (a->not_after != b->not_after)
        return a->not_after > b->not_after;
    return strcmp(a->fingerprint, b->fingerprint) > 0;
}

/* Returns whether it could be used. */
static gboolean
consider(Search *search, const OncdStoredClient *client)
{
    OncdCertificate *certificate = client->certificate;
    gint64 now = search->draft->machine->now;

    if (!search->method->matches(search, client))
        return FALSE;
    if (now < certificate->not_before || now > certificate->not_after) {
        if (!search->untimely || is_better(search, certificate, search->untimely))
            search->untimely = certificate;
        return FALSE;
    }
    if (!search->best || is_better(search, certificate, search->best)) {
        search->best = certificate;
        search->best_origin = client->is_added ? certificate->subject : client->origin;
        if (client->folder)
            search->best_origin = NULL;
    }
    return TRUE;
}

/* Of each profile, only the newest pair that fits competes. With `only`, it must be one of those.
 */
static void
search_enrolled(Search *search, const json_t *only)
{
    const char *served = NULL;

    ONC_FOREACH (OncdStoredClient, client, search->draft->machine->enrolled_clients) {
        if (!client->is_held && g_strcmp0(served, client->folder) != 0 &&
            oncd_draft_owns_enrolled(search->draft, client) &&
            (!only || json_object_get(only, client->certificate->fingerprint)) &&
            !(client->certificate->key_uri &&
              oncd_draft_needs_file_key(search->draft, search->place)) &&
            consider(search, client))
            served = client->folder;
    }
}

static void
search_document(Search *search, const OncDocument *document)
{
    ONC_FOREACH (OncEntry, entry, document->certificates) {
        if (entry->certificate && entry->certificate->key_pem && !entry->refused)
            consider(search,
                     &(OncdStoredClient){.certificate = entry->certificate, .name = entry->guid});
    }
}

/* The owner of a private profile can read its key file and its PIN. */
static gboolean
may_use(const OncdDraft *draft, const OncdStoredClient *client)
{
    if (!draft->owner && draft->origin != ONC_ORIGIN_USER_POLICY)
        return !client->owner;
    if (client->unclaimed) /* a smart card, say: the user must know its PIN */
        return draft->origin == ONC_ORIGIN_USER_POLICY && !client->certificate->pin;
    return client->owner && g_strcmp0(client->owner, draft->owner) == 0;
}

/* The first that a browser on this system can open, or NULL. */
static const char *
find_web_uri(const json_t *uris)
{
    json_t *uri;
    size_t i;

    json_array_foreach (uris, i, uri) {
        const char *scheme = g_uri_peek_scheme(json_string_value(uri));

        if (g_strcmp0(scheme, "https") == 0 || g_strcmp0(scheme, "http") == 0)
            return json_string_value(uri);
    }
    return NULL;
}

static char *
describe_wanted(const Search *search)
{
    g_autoptr(json_t) wanted = json_copy(search->wanted);

    json_object_del(wanted, "EnrollmentURI");
    json_object_del(wanted, "IssuerCAPEMs");
    json_object_del(wanted, "Recommended");
    return onc_json_dump(wanted, 0);
}

static char *
describe_untimely(const Search *search)
{
    const OncdCertificate *near = search->untimely;
    g_autofree char *time = NULL;

    if (near->not_before > search->draft->machine->now) {
        time = onc_format_time(near->not_before);
        return g_strdup_printf(_("\"%s\" is not valid before %s"), near->subject, time);
    }
    time = onc_format_time(near->not_after);
    return g_strdup_printf(_("\"%s\" expired on %s"), near->subject, time);
}

static char *
advise(const Search *search)
{
    const OncdDraft *draft = search->draft;
    g_autofree char *folder = oncd_machine_client_folder(draft->machine);
    const char *name = search->method->matches == matches_name && json_is_string(search->wanted)
                           ? json_string_value(search->wanted)
                           : _("NAME");

    if (draft->owner && search->method->matches == matches_name &&
        oncd_provision_find(draft->state, NULL, json_string_value(search->wanted)))
        return g_strdup(_("the provisioning profile of that name is the machine's, so only a "
                          "network for all users can use it; users need one in user policy"));
    if (draft->origin == ONC_ORIGIN_IMPORT)
        return g_strdup(_("add one with \"oncctl certificate add FILE.p12\", or import the file "
                          "together with one: \"oncctl import --certificate FILE.p12\""));
    if (draft->origin == ONC_ORIGIN_USER_POLICY)
        return g_strdup_printf(
            _("add one with \"oncctl certificate add FILE.p12\", or put one into the folder "
              "%s/USER, as %s.crt with %s.key or as %s.p12"),
            folder, name, name, name);
    return g_strdup_printf(_("put one into the folder %s, as %s.crt with %s.key or as %s.p12, or "
                             "into a PKCS#11 token"),
                           folder, name, name, name);
}

/* The check of a document has warned of the certificates in it. */
static void
warn_of_expiry(const Search *search, const char *path)
{
    const OncdDraft *draft = search->draft;
    g_autofree char *date = NULL;

    if (!search->best_origin || search->best->not_after > draft->machine->now + ONCD_EXPIRY_NOTICE)
        return;
    date = onc_format_time(search->best->not_after);
    onc_findings_add(draft->findings, ONC_SEVERITY_WARNING, "expires-soon", path,
                     draft->entry->name, _("its client certificate %.300s expires on %s; renew it"),
                     search->best_origin, date);
}

static void
report_missing(const Search *search, const char *path, gboolean assumed)
{
    const OncdDraft *draft = search->draft;
    const json_t *uris = json_object_get(search->wanted, "EnrollmentURI");
    const char *web_uri = find_web_uri(uris);
    const char *uri = web_uri ? web_uri : json_string_value(json_array_get(uris, 0));
    g_autofree char *wanted = describe_wanted(search);
    g_autofree char *near = search->untimely ? describe_untimely(search) : NULL;
    g_autofree char *remedy = uri ? g_strdup_printf(_("enroll at %s"), uri) : advise(search);
    g_autofree char *advice = near ? g_strjoin("; ", near, remedy, NULL) : g_strdup(remedy);

    onc_json_set_string(draft->awaited, "kind", "certificate");
    onc_json_set_string(draft->awaited, "enrollment_uri", web_uri);
    if (search->method->matches == matches_name)
        onc_json_set_string(draft->awaited, "name", json_string_value(search->wanted));
    if (assumed)
        onc_findings_add(draft->findings, ONC_SEVERITY_INFO, "needs-client-certificate", path,
                         draft->entry->name,
                         _("the network will wait for a client certificate that matches %s; %s"),
                         wanted, advice);
    else
        onc_findings_add(draft->findings, ONC_SEVERITY_WARNING, ONCD_CODE_NO_CLIENT, path,
                         draft->entry->name, _("it needs a client certificate that matches %s; %s"),
                         wanted, advice);
}

/* The members of a bundle cost something only as issuers. */
static guint
count_certificates(const Search *search)
{
    const GPtrArray *entries = search->draft->document->certificates;
    guint count = entries->len;

    if (!json_object_get(search->wanted, "IssuerCARef"))
        return count;
    ONC_FOREACH (const OncEntry, entry, entries)
        count +=
            entry->certificate && entry->certificate->others ? entry->certificate->others->len : 0;
    return count;
}

static gboolean
check_cost(const Search *search, const char *path)
{
    const OncdDraft *draft = search->draft;

    if (draft->origin != ONC_ORIGIN_IMPORT ||
        (count_certificates(search) <= MAX_IMPORT_CERTIFICATES &&
         json_array_size(json_object_get(search->wanted, "IssuerCAPEMs")) == 0))
        return TRUE;
    onc_findings_add(draft->findings, ONC_SEVERITY_ERROR, "search-limit", path, draft->entry->name,
                     _("an import that searches for its client certificate may hold at most %d "
                       "certificates, and must name issuers with IssuerCARef"),
                     MAX_IMPORT_CERTIFICATES);
    return FALSE;
}

/* Until a profile has its certificate, one of the same name from elsewhere serves. */
static void
search_all(Search *search, gboolean device_choice)
{
    const OncdDraft *draft = search->draft;
    const GPtrArray *stores[] = {draft->machine->client_store, draft->machine->added_clients};

    if (draft->preferred)
        search_enrolled(search, draft->preferred);
    if (search->best)
        return;
    search_enrolled(search, NULL);
    if (search->best && search->folder)
        return;
    search_document(search, draft->document);
    if (device_choice)
        search_document(search, draft->device_document);
    for (gsize i = 0; i < G_N_ELEMENTS(stores); i++) {
        ONC_FOREACH (OncdStoredClient, client, stores[i]) {
            if (may_use(draft, client))
                consider(search, client);
        }
    }
}

static OncdVerdict
select_by_search(OncdDraft *draft, const char *place, const json_t *object, const Method *method)
{
    gboolean assumed = draft->machine->kind == ONCD_MACHINE_ANY;
    gboolean device_choice = is_device_choice(draft, place, method->field);
    g_autofree char *path = onc_path_join(place, method->field);
    g_autoptr(GPtrArray) issuers = NULL;
    g_autofree char *folder = NULL;
    Search search = {.draft = draft, .place = place, .method = method};
    json_t *profile = NULL;

    search.wanted = json_object_get(object, method->field);
    if (!search.wanted)
        return wait_for_choice(draft, place, method->field);
    if (!check_cost(&search, path))
        return ONCD_VERDICT_REFUSED;
    if (oncd_draft_expand_pattern(draft, search.wanted, path) != ONCD_VERDICT_READY)
        return ONCD_VERDICT_WAITING;
    search.issuers = issuers = list_issuers(draft, search.wanted);

    if (g_str_equal(method->type, "ProvisioningProfileId"))
        profile = oncd_provision_find(draft->state, draft->owner, json_string_value(search.wanted));
    if (profile && oncd_draft_claim_profile(draft, profile, place, path) != ONCD_VERDICT_READY)
        return ONCD_VERDICT_REFUSED;
    if (profile)
        search.folder = folder =
            oncd_provision_folder(draft->owner, json_string_value(search.wanted));

    search_all(&search, device_choice);
    if (search.best) {
        warn_of_expiry(&search, path);
        return use_client(draft, place, search.best);
    }
    if (profile)
        oncd_draft_await_enrolment(draft, profile, path);
    else
        report_missing(&search, path, assumed);
    return assumed ? use_client(draft, place, oncd_certificate_stand_in()) : ONCD_VERDICT_WAITING;
}

/* Any object of any type of network may have a ClientCertType. */
static OncdVerdict
select_within(OncdDraft *draft, const char *place, json_t *object)
{
    const char *type = onc_json_string(object, "ClientCertType");
    const Method *method = find_method(type);
    OncdVerdict verdict = ONCD_VERDICT_READY;
    const char *key;
    json_t *member;

    if (method)
        verdict = select_by_search(draft, place, object, method);
    else if (g_strcmp0(type, "Ref") == 0)
        verdict = select_by_reference(draft, place, object);
    json_object_foreach (object, key, member) {
        g_autofree char *inner = json_is_object(member) ? onc_path_join(place, key) : NULL;

        if (inner && verdict == ONCD_VERDICT_READY)
            verdict = select_within(draft, inner, member);
    }
    return verdict;
}

OncdVerdict
oncd_draft_select_clients(OncdDraft *draft)
{
    return select_within(draft, "", draft->network);
}
