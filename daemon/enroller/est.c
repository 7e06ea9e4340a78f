/* Enrollment over Secure Transport, RFC 7030. */

#include "enroller/bundle.h"
#include "enroller/exchange.h"
#include "enroller/http.h"
#include "enroller/request.h"

#define WELL_KNOWN "/.well-known/est"
#define LINE_LENGTH 64

gboolean
enroller_est_check(const json_t *profile, GError **error)
{
    g_autoptr(GUri) uri = enroller_http_parse_url(profile, TRUE, error);

    return uri != NULL;
}

/* A URL without a path stands for the usual one. */
static char *
operation_url(const json_t *profile, const char *operation)
{
    g_autoptr(GUri) uri = enroller_http_parse_url(profile, TRUE, NULL);
    const char *base = g_uri_get_path(uri);
    g_autofree char *path =
        g_build_path("/", strlen(base) > 1 ? base : WELL_KNOWN, operation, NULL);

    return g_uri_join(G_URI_FLAGS_ENCODED, "https", NULL, g_uri_get_host(uri), g_uri_get_port(uri),
                      path, g_uri_get_query(uri), NULL);
}

static GPtrArray *
get_issuers(EnrollerExchange *exchange, GError **error)
{
    g_autofree char *url = operation_url(exchange->job->profile, "cacerts");
    const EnrollerHttpRequest request = {.url = url, .pins_only = TRUE};
    g_autoptr(EnrollerHttpReply) reply = enroller_http_send(exchange->job, &request, error);

    if (!reply || (reply->status != 200 && !enroller_http_fail(reply, FALSE, error)))
        return NULL;
    exchange->trust.server_time = reply->date;
    return enroller_bundle_read(reply->body, error);
}

/* A pending request must be repeated as it was. It has no challenge, which goes in a header. */
static GBytes *
get_body(EnrollerExchange *exchange, GError **error)
{
    const char *stored = onc_json_string(exchange->progress, "request");
    g_autoptr(GString) lines = NULL;
    g_autoptr(GBytes) der = NULL;
    g_autofree char *text = NULL;

    if (stored)
        return g_bytes_new(stored, strlen(stored));
    der = enroller_request_make(exchange->job, exchange->key, NULL, GNUTLS_X509_FMT_DER, error);
    if (!der)
        return NULL;

    /* Servers that decode with OpenSSL need the line breaks. */
    text = g_base64_encode(g_bytes_get_data(der, NULL), g_bytes_get_size(der));
    lines = g_string_new(NULL);
    for (gsize at = 0, length = strlen(text); at < length; at += LINE_LENGTH)
        g_string_append_printf(lines, "%.*s\n", LINE_LENGTH, text + at);
    onc_json_set_string(exchange->progress, "request", lines->str);
    return g_bytes_new(lines->str, lines->len);
}

static const char *
get_username(const EnrollerJob *job)
{
    const char *name = onc_json_string(job->profile, "Username");

    if (!name)
        name = json_string_value(onc_json_lookup(job->profile, "Subject.CommonName"));
    return !job->challenge ? NULL : name ? name : "";
}

static EnrollerHttpReply *
send_request(EnrollerExchange *exchange, GError **error)
{
    const json_t *old = exchange->old_pair;
    g_autofree char *url =
        operation_url(exchange->job->profile, old ? "simplereenroll" : "simpleenroll");
    g_autofree char *client =
        old ? g_strconcat(onc_json_string(old, "certificate"), onc_json_string(old, "chain"), NULL)
            : NULL;
    gboolean is_poll = json_object_get(exchange->progress, "request") != NULL;
    g_autoptr(GBytes) body = get_body(exchange, error);
    const EnrollerHttpRequest request = {
        .url = url,
        .body = body,
        .content_type = "application/pkcs10",
        .pins_only = TRUE,
        .username = get_username(exchange->job),
        .client_pem = client,
        .client_key = exchange->old_key,
        .client_is_known = is_poll,
    };

    return body ? enroller_http_send(exchange->job, &request, error) : NULL;
}

/* A server that offers no renewal may still take the challenge. */
static gboolean
is_refusal(const EnrollerExchange *exchange, long status)
{
    return status == 400 || status == 401 || status == 403 ||
           (exchange->old_pair && (status == 404 || status == 405 || status == 501));
}

gboolean
enroller_est_ask(EnrollerExchange *exchange, GError **error)
{
    g_autoptr(GPtrArray) issuers = get_issuers(exchange, error);
    g_autoptr(EnrollerHttpReply) reply = issuers ? send_request(exchange, error) : NULL;

    if (!reply)
        return FALSE;
    if (reply->status == 202) {
        exchange->retry_after = reply->retry_after;
        return TRUE;
    }
    if (reply->status != 200)
        return enroller_http_fail(reply, is_refusal(exchange, reply->status), error);
    if (!(exchange->certificates = enroller_bundle_read(reply->body, error)))
        return FALSE;
    oncd_chain_extend(exchange->certificates, issuers);
    return TRUE;
}
