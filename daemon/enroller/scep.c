/* The Simple Certificate Enrolment Protocol, RFC 8894. */
#include <glib/gi18n-lib.h>
#include <gnutls/crypto.h>

#include "enroller/bundle.h"
#include "enroller/exchange.h"
#include "enroller/http.h"
#include "enroller/request.h"
#include "enroller/scep-message.h"

#define THROWAWAY_BITS 2048

gboolean
enroller_scep_check(const json_t *profile, GError **error)
{
    g_autoptr(GUri) uri = enroller_http_parse_url(profile, FALSE, error);

    return uri != NULL;
}

/* `message` goes into the URL, and `body` makes it a POST. Both may be NULL. */
static EnrollerHttpReply *
call(EnrollerExchange *exchange, const char *operation, const char *message, GBytes *body,
     GError **error)
{
    const char *base = onc_json_string(exchange->job->profile, "URL");
    g_autoptr(GString) url = g_string_new_len(base, (gssize) strcspn(base, "#"));
    EnrollerHttpRequest request = {.body = body, .content_type = "application/x-pki-message"};
    EnrollerHttpReply *reply;

    g_string_append_printf(url, "%coperation=%s", strchr(url->str, '?') ? '&' : '?', operation);
    if (message) {
        g_string_append(url, "&message=");
        g_string_append_uri_escaped(url, message, NULL, FALSE);
    }
    request.url = url->str;
    if ((reply = enroller_http_send(exchange->job, &request, error)))
        exchange->trust.server_time = reply->date;
    return reply;
}

/* In lower case. An old server may not know the question. */
static GStrv
get_capabilities(EnrollerExchange *exchange, const char *authority, GError **error)
{
    g_autoptr(EnrollerHttpReply) reply = call(exchange, "GetCACaps", authority, NULL, error);
    g_autofree char *text = NULL;
    gsize size;

    if (!reply)
        return NULL;
    size = reply->status == 200 ? g_bytes_get_size(reply->body) : 0;
    text = g_ascii_strdown(size > 0 ? g_bytes_get_data(reply->body, NULL) : "", (gssize) size);
    return g_strsplit_set(text, " \t\r\n", 256);
}

static gboolean
can(GStrv capabilities, const char *capability)
{
    return g_strv_contains((const char *const *) capabilities, capability);
}

static GPtrArray *
get_offered(EnrollerExchange *exchange, const char *authority, GError **error)
{
    g_autoptr(EnrollerHttpReply) reply = call(exchange, "GetCACert", authority, NULL, error);

    if (!reply || (reply->status != 200 && !enroller_http_fail(reply, FALSE, error)))
        return NULL;
    return enroller_bundle_read(reply->body, error);
}

/* The reply is encrypted for the signer's key. Where the new key cannot decrypt, or is in the TPM,
 * a throwaway key signs. It lasts as long as the request is pending. */
static gboolean
choose_signer(EnrollerExchange *exchange, ScepSession *session, EnrollerKey **throwaway,
              OncdCertificate **certificate, GError **error)
{
    json_t *progress = exchange->progress;
    const char *pem = onc_json_string(exchange->old_pair, "certificate");

    session->signer_key = pem ? exchange->old_key : exchange->key;
    if (!pem && (exchange->key->in_tpm || !enroller_key_is_rsa(exchange->key))) {
        if (!onc_json_string(progress, "key")) {
            g_autoptr(OncSecret) key = enroller_key_generate(GNUTLS_PK_RSA, THROWAWAY_BITS);

            onc_json_set_string(progress, "key", key);
        }
        if (!(session->signer_key = *throwaway = enroller_key_open(progress, error)))
            return FALSE;
    }
    if (!pem && !onc_json_string(progress, "signer")) {
        g_autofree char *made =
            enroller_request_self_sign(exchange->job->profile, session->signer_key);

        onc_json_set_string(progress, "signer", made);
    }
    session->signer = *certificate =
        oncd_certificate_from_text(pem ? pem : onc_json_string(progress, "signer"), error);
    return *certificate != NULL;
}

/* The same for each try with this key, so that the server can tell a repetition. */
static char *
transaction_id(const EnrollerExchange *exchange)
{
    g_autofree char *key = enroller_key_id(exchange->key);
    g_autofree char *text = g_strconcat(key, exchange->old_pair ? " renewal" : "", NULL);

    return g_compute_checksum_for_string(G_CHECKSUM_SHA256, text, -1);
}

static GBytes *
make_message(EnrollerExchange *exchange, const ScepSession *session, GStrv capabilities,
             GError **error)
{
    const EnrollerJob *job = exchange->job;
    g_autoptr(GBytes) content = NULL;
    const char *type = SCEP_POLL;

    if (onc_json_bool(exchange->progress, "accepted")) {
        content = scep_message_poll_content(session, error);
    } else {
        /* Some servers want the challenge in a renewal too. */
        content =
            enroller_request_make(job, exchange->key, job->challenge, GNUTLS_X509_FMT_DER, error);
        type = exchange->old_pair && can(capabilities, "renewal") ? SCEP_RENEWAL_REQUEST
                                                                  : SCEP_REQUEST;
    }
    return content ? scep_message_make(session, type, content, error) : NULL;
}

static gboolean
transact(EnrollerExchange *exchange, ScepSession *session, GStrv capabilities, GError **error)
{
    gboolean standard = can(capabilities, "scepstandard");
    gboolean posts = standard || can(capabilities, "postpkioperation");
    g_autoptr(EnrollerHttpReply) reply = NULL;
    g_autoptr(GBytes) message = NULL;
    g_autoptr(GError) failure = NULL;
    g_autofree char *text = NULL;

    session->needs_3des = !standard && !can(capabilities, "aes") && can(capabilities, "des3");
    session->needs_sha1 = !standard && !can(capabilities, "sha-256") && can(capabilities, "sha-1");
    oncd_gnutls_must(gnutls_rnd(GNUTLS_RND_RANDOM, session->nonce, sizeof session->nonce));
    if (!(message = make_message(exchange, session, capabilities, error)))
        return FALSE;
    if (!posts)
        text = g_base64_encode(g_bytes_get_data(message, NULL), g_bytes_get_size(message));
    if (!(reply = call(exchange, "PKIOperation", text, posts ? message : NULL, error)))
        return FALSE;
    if (reply->status != 200)
        return enroller_http_fail(reply, reply->status == 401 || reply->status == 403, error);
    if (scep_message_read(session, reply->body, &exchange->certificates, &failure))
        return TRUE;

    /* Such a server gives the same reason as for a wrong challenge. */
    if (enroller_cause(failure) == ENROLLER_ERROR_REFUSED && !enroller_key_is_rsa(exchange->key))
        return enroller_fail(error, ENROLLER_ERROR_REFUSED,
                             _("%s; some SCEP servers take only RSA keys"), failure->message);
    g_propagate_error(error, g_steal_pointer(&failure));
    return FALSE;
}

gboolean
enroller_scep_ask(EnrollerExchange *exchange, GError **error)
{
    const char *authority = onc_json_string(exchange->job->profile, "CAProfile");
    g_auto(GStrv) capabilities = get_capabilities(exchange, authority, error);
    g_autoptr(GPtrArray) offered = capabilities ? get_offered(exchange, authority, error) : NULL;
    g_autoptr(EnrollerAgents) agents =
        offered ? enroller_verify_agents(&exchange->trust, offered, error) : NULL;
    g_autofree char *transaction = transaction_id(exchange);
    ScepSession session = {.agents = agents, .transaction = transaction};
    g_autoptr(OncdCertificate) signer = NULL;
    g_autoptr(EnrollerKey) throwaway = NULL;

    if (!agents || !choose_signer(exchange, &session, &throwaway, &signer, error) ||
        !transact(exchange, &session, capabilities, error))
        return FALSE;
    if (exchange->certificates)
        oncd_chain_extend(exchange->certificates, offered);
    else
        json_object_set_new(exchange->progress, "accepted", json_true());
    return TRUE;
}
