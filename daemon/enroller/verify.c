#include "enroller/verify.h"

#include <glib/gi18n-lib.h>

/* By so many seconds, an authority's clock may differ from this machine's. */
#define CLOCK_TOLERANCE ((gint64) 5 * 60)

#define OID_REQUEST_AGENT "1.3.6.1.4.1.311.20.2.1"
#define OID_CMC_RA "1.3.6.1.5.5.7.3.28"

static gboolean
is_early(const EnrollerTrust *trust, const OncdCertificate *certificate)
{
    return trust->now + CLOCK_TOLERANCE < certificate->not_before;
}

static gboolean
is_late(const EnrollerTrust *trust, const OncdCertificate *certificate)
{
    return trust->now > certificate->not_after;
}

/* `cause` is for a certificate that has expired by the server's clock too. */
static gboolean
check_dates(const EnrollerTrust *trust, const OncdCertificate *certificate, EnrollerError cause,
            GError **error)
{
    g_autofree char *subject = enroller_quote(certificate->subject, -1);
    g_autofree char *now = onc_format_time(trust->now);
    g_autofree char *start = onc_format_time(certificate->not_before);
    g_autofree char *end = onc_format_time(certificate->not_after);
    g_autofree char *theirs = onc_format_time(trust->server_time);

    if (is_early(trust, certificate))
        return enroller_fail(error, ENROLLER_ERROR_CLOCK,
                             _("this machine's clock seems to be behind: it shows %s, and the "
                               "certificate \"%s\" is valid only from %s"),
                             now, subject, start);
    if (!is_late(trust, certificate))
        return TRUE;
    if (trust->server_time > 0 && trust->server_time <= certificate->not_after &&
        trust->server_time + CLOCK_TOLERANCE < trust->now)
        return enroller_fail(error, ENROLLER_ERROR_CLOCK,
                             _("this machine's clock seems to be ahead: it shows %s, and the "
                               "server's shows %s"),
                             now, theirs);
    return enroller_fail(
        error, cause, _("the certificate \"%s\" expired at %s, and this machine's clock shows %s"),
        subject, end, now);
}

gboolean
enroller_verify_clock(const EnrollerTrust *trust, GError **error)
{
    ONC_FOREACH (OncdCertificate, pin, trust->pins) {
        if (!is_early(trust, pin) && !is_late(trust, pin))
            return TRUE;
    }
    check_dates(trust, trust->pins->pdata[0], ENROLLER_ERROR_CLOCK, error);
    g_prefix_error(error, _("no pinned CA is valid now: "));
    return FALSE;
}

/* NULL without an error if there is no path at any time. */
static GPtrArray *
find_path(const EnrollerTrust *trust, OncdCertificate *certificate, const GPtrArray *others,
          EnrollerError if_expired, GError **error)
{
    g_autoptr(GPtrArray) path = oncd_chain_find(certificate, others, trust->pins, &trust->now);

    if (!path)
        path = oncd_chain_find(certificate, others, trust->pins, NULL);
    ONC_FOREACH (OncdCertificate, step, path) {
        if (!check_dates(trust, step, if_expired, error))
            return NULL;
    }
    return g_steal_pointer(&path);
}

static gboolean
has_usage(const OncdCertificate *certificate, guint wanted)
{
    g_auto(gnutls_x509_crt_t) x509 = oncd_certificate_to_x509(certificate);
    guint usage = 0;

    return gnutls_x509_crt_get_key_usage(x509, &usage, NULL) ==
               GNUTLS_E_REQUESTED_DATA_NOT_AVAILABLE ||
           (usage & wanted);
}

/* True too if it is not restricted to any. */
static gboolean
has_purpose(const OncdCertificate *certificate, const char *purpose)
{
    g_auto(gnutls_x509_crt_t) x509 = oncd_certificate_to_x509(certificate);

    return gnutls_x509_crt_check_key_purpose(x509, purpose, 0);
}

gboolean
enroller_verify_is_server(const OncdCertificate *certificate)
{
    return has_purpose(certificate, GNUTLS_KP_TLS_WWW_SERVER) ||
           has_purpose(certificate, OID_CMC_RA);
}

/* Every enrolled machine has a certificate that leads to the pins. It must not be able to pose as
 * the server and read the challenge. */
static gboolean
may_be_agent(const GPtrArray *path)
{
    const OncdCertificate *certificate = path->pdata[0];

    return path->len == 1 || certificate->is_authority ||
           has_purpose(certificate, OID_REQUEST_AGENT) || has_purpose(certificate, OID_CMC_RA);
}

/* 0 if it cannot be the recipient. A server that has an RA does not hold its CA's key, and some CAs
 * that decrypt do not say so in their key usage. */
static int
rank_recipient(const OncdCertificate *certificate)
{
    gboolean may_decrypt = has_usage(certificate, GNUTLS_KEY_KEY_ENCIPHERMENT);

    if (!oncd_certificate_is_rsa(certificate))
        return 0;
    if (!certificate->is_authority)
        return may_decrypt ? 5 : 0;
    return 1 + (may_decrypt ? 2 : 0) + (certificate->self_issued ? 0 : 1);
}

static GPtrArray *
find_agent_path(const EnrollerTrust *trust, OncdCertificate *certificate, const GPtrArray *offered,
                GError **error)
{
    g_autoptr(GError) failure = NULL;
    g_autoptr(GPtrArray) path =
        find_path(trust, certificate, offered, ENROLLER_ERROR_UNTRUSTED, &failure);
    g_autofree char *subject = enroller_quote(certificate->subject, -1);

    if (failure)
        g_propagate_error(error, g_steal_pointer(&failure));
    else if (!path)
        enroller_fail(error, ENROLLER_ERROR_UNTRUSTED,
                      _("the pinned CAs do not vouch for the server's certificate \"%s\""),
                      subject);
    else if (!may_be_agent(path))
        enroller_fail(error, ENROLLER_ERROR_UNTRUSTED,
                      _("the server's certificate \"%s\" is not meant for a registration "
                        "authority; if it is the right one, add it to CARefs"),
                      subject);
    else
        return g_steal_pointer(&path);
    return NULL;
}

void
enroller_agents_free(EnrollerAgents *agents)
{
    g_clear_pointer(&agents->recipient, oncd_certificate_unref);
    g_clear_pointer(&agents->issuer, oncd_certificate_unref);
    g_ptr_array_unref(agents->signers);
    g_free(agents);
}

static void
set_recipient(EnrollerAgents *agents, const GPtrArray *path)
{
    OncdCertificate *recipient = path->pdata[0];

    g_clear_pointer(&agents->recipient, oncd_certificate_unref);
    g_clear_pointer(&agents->issuer, oncd_certificate_unref);
    agents->recipient = oncd_certificate_ref(recipient);
    agents->issuer = oncd_certificate_ref(path->pdata[!recipient->is_authority && path->len > 1]);
}

EnrollerAgents *
enroller_verify_agents(const EnrollerTrust *trust, const GPtrArray *offered, GError **error)
{
    g_autoptr(EnrollerAgents) agents = g_new0(EnrollerAgents, 1);
    g_autoptr(GError) objection = NULL; /* to the best recipient so far */
    int best = 0;

    agents->signers = oncd_chain_new();
    ONC_FOREACH (OncdCertificate, certificate, offered) {
        g_autoptr(GError) failure = NULL;
        g_autoptr(GPtrArray) path = find_agent_path(trust, certificate, offered, &failure);
        int rank = rank_recipient(certificate);

        if (path &&
            (certificate->is_authority || has_usage(certificate, GNUTLS_KEY_DIGITAL_SIGNATURE)))
            g_ptr_array_add(agents->signers, oncd_certificate_ref(certificate));
        if (rank == 0 || rank < best || (rank == best && !objection))
            continue;
        best = rank;
        g_clear_error(&objection);
        objection = g_steal_pointer(&failure);
        if (path)
            set_recipient(agents, path);
    }
    if (objection)
        g_propagate_error(error, g_steal_pointer(&objection));
    else if (!agents->recipient)
        enroller_fail(error, ENROLLER_ERROR_SERVER,
                      _("the server offers no RSA certificate to encrypt the request for"));
    else if (agents->signers->len == 0)
        enroller_fail(error, ENROLLER_ERROR_UNTRUSTED,
                      _("the pinned CAs vouch for no certificate that could sign the reply"));
    else
        return g_steal_pointer(&agents);
    return NULL;
}

static OncdCertificate *
find_by_key(const GPtrArray *list, const char *key_id)
{
    ONC_FOREACH (OncdCertificate, certificate, list) {
        g_autofree char *id = oncd_chain_key_id(certificate);

        if (g_str_equal(id, key_id))
            return certificate;
    }
    return NULL;
}

static gboolean
check_fitness(const OncdCertificate *issued, const OncdCertificate *old, GError **error)
{
    g_autofree char *end = onc_format_time(issued->not_after);

    if (!has_purpose(issued, GNUTLS_KP_TLS_WWW_CLIENT) ||
        !has_usage(issued, GNUTLS_KEY_DIGITAL_SIGNATURE))
        return enroller_fail(error, ENROLLER_ERROR_UNSUITABLE,
                             _("the new certificate's key usage does not allow a client to log in "
                               "with it; check the authority's template"));

    /* One that begins later may end sooner, since an authority may shorten its lifetimes. */
    if (old && issued->not_after < old->not_after && issued->not_before <= old->not_before)
        return enroller_fail(error, ENROLLER_ERROR_NOT_NEWER,
                             _("the new certificate is no newer than the present one, and ends "
                               "sooner, at %s"),
                             end);
    return TRUE;
}

GPtrArray *
enroller_verify_issued(const EnrollerTrust *trust, const GPtrArray *reply, const char *key_id,
                       const OncdCertificate *old, GError **error)
{
    OncdCertificate *issued = find_by_key(reply, key_id);
    g_autoptr(GError) failure = NULL;
    g_autoptr(GPtrArray) path = NULL;

    if (!issued) {
        enroller_fail(error, ENROLLER_ERROR_WRONG_KEY,
                      _("the authority sent a certificate for another key"));
        return NULL;
    }
    path = find_path(trust, issued, reply, ENROLLER_ERROR_EXPIRED, &failure);
    if (failure) {
        g_propagate_prefixed_error(error, g_steal_pointer(&failure),
                                   _("the new certificate cannot be used: "));
        return NULL;
    }
    if (!path) {
        g_autofree char *name = oncd_certificate_issuer(issued);
        g_autofree char *issuer = enroller_quote(name, -1);

        enroller_fail(
            error, ENROLLER_ERROR_UNCHAINED,
            _("the new certificate does not lead to the pinned CAs; its issuer is \"%s\""), issuer);
        return NULL;
    }
    return check_fitness(issued, old, error) ? g_steal_pointer(&path) : NULL;
}
