#include "enroller/http.h"

#include <curl/curl.h>
#include <glib/gi18n-lib.h>
#include <openssl/x509_vfy.h>
#include <sys/mman.h>
#include <unistd.h>

#include "enroller/bundle.h"
#include "enroller/verify.h"

#define MAX_REDIRECTS 3
#define MAX_HEADERS ((gsize) 64 * 1024)
#define URI_FLAGS (G_URI_FLAGS_ENCODED | G_URI_FLAGS_SCHEME_NORMALIZE)

typedef struct {
    const EnrollerJob *job;
    const EnrollerHttpRequest *request;
    CURL *curl;
    struct curl_slist *headers;
    GArray *files; /* descriptors */
    GByteArray *body;
    gsize header_size;
    char detail[CURL_ERROR_SIZE];
} Transfer;

static void
transfer_clear(Transfer *transfer)
{
    curl_easy_cleanup(transfer->curl);
    curl_slist_free_all(transfer->headers);
    for (guint i = 0; i < transfer->files->len; i++)
        close(g_array_index(transfer->files, int, i));
    g_array_unref(transfer->files);
    g_byte_array_unref(transfer->body);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Transfer, transfer_clear)

GUri *
enroller_http_parse_url(const json_t *profile, gboolean needs_tls, GError **error)
{
    const char *url = onc_json_string(profile, "URL");
    g_autoptr(GUri) uri = url ? g_uri_parse(url, URI_FLAGS, NULL) : NULL;
    const char *scheme = uri ? g_uri_get_scheme(uri) : "";

    if (uri && g_uri_get_host(uri) && g_uri_get_host(uri)[0] &&
        (g_str_equal(scheme, "https") || (!needs_tls && g_str_equal(scheme, "http"))))
        return g_steal_pointer(&uri);
    enroller_fail(error, ENROLLER_ERROR_JOB, _("the profile needs a URL that begins with %s"),
                  needs_tls ? "https://" : "http(s)://");
    return NULL;
}

static size_t
receive(char *data, size_t size, size_t count, void *user_data)
{
    GByteArray *body = user_data;

    if (count > ENROLLER_MAX_REPLY - body->len)
        return 0;
    g_byte_array_append(body, (const guint8 *) data, count);
    return count;
}

static size_t
count_header(char *data, size_t size, size_t count, void *user_data)
{
    Transfer *transfer = user_data;

    transfer->header_size += count;
    return transfer->header_size > MAX_HEADERS ? 0 : count;
}

/* Between the handshake and the request. With GnuTLS, libcurl would take a client's certificate for
 * a server's, and every enrolled machine has one of those from the pinned CAs. */
static int
check_purpose(void *user_data, char *server, char *own, int server_port, int own_port)
{
    static const char field[] = "Cert:";
    const Transfer *transfer = user_data;
    g_autoptr(OncdCertificate) certificate = NULL;
    struct curl_certinfo *chain = NULL;

    curl_easy_getinfo(transfer->curl, CURLINFO_CERTINFO, &chain);
    for (const struct curl_slist *line = chain && chain->num_of_certs > 0 ? chain->certinfo[0]
                                                                          : NULL;
         line && !certificate; line = line->next) {
        if (g_str_has_prefix(line->data, field))
            certificate = oncd_certificate_from_text(line->data + strlen(field), NULL);
    }
    return certificate && enroller_verify_is_server(certificate) ? CURL_PREREQFUNC_OK
                                                                 : CURL_PREREQFUNC_ABORT;
}

/* With GnuTLS, libcurl takes certificates and keys only from files. These are on no disk. */
static gboolean
set_file(Transfer *transfer, CURLoption option, const char *text, GError **error)
{
    int fd = memfd_create(ENROLLER_PROGRAM, MFD_CLOEXEC);
    g_autofree char *path = g_strdup_printf("/proc/self/fd/%d", fd);

    if (fd >= 0)
        g_array_append_val(transfer->files, fd);
    if (fd < 0 || write(fd, text, strlen(text)) != (gssize) strlen(text))
        return onc_fail_errno(error, _("cannot write %s"), path);
    curl_easy_setopt(transfer->curl, option, path);
    return TRUE;
}

static gboolean
set_tls(Transfer *transfer, GError **error)
{
    const EnrollerHttpRequest *request = transfer->request;
    g_autoptr(GString) pins = g_string_new(NULL);

    ONC_FOREACH (OncdCertificate, pin, transfer->job->pins)
        g_string_append(pins, pin->pem);
    curl_easy_setopt(transfer->curl, CURLOPT_SSLVERSION, (long) CURL_SSLVERSION_TLSv1_2);
    if (request->pins_only) {
        curl_easy_setopt(transfer->curl, CURLOPT_CAPATH, NULL);
        curl_easy_setopt(transfer->curl, CURLOPT_CERTINFO, 1L);
        curl_easy_setopt(transfer->curl, CURLOPT_PREREQFUNCTION, check_purpose);
        curl_easy_setopt(transfer->curl, CURLOPT_PREREQDATA, transfer);

        /* Only a full handshake shows the certificate. */
        curl_easy_setopt(transfer->curl, CURLOPT_FORBID_REUSE, 1L);
        curl_easy_setopt(transfer->curl, CURLOPT_SSL_SESSIONID_CACHE, 0L);
    }
    if (!set_file(transfer, CURLOPT_CAINFO, pins->str, error))
        return FALSE;
    if (!request->client_key)
        return TRUE;
    if (request->client_key->in_tpm)
        curl_easy_setopt(transfer->curl, CURLOPT_SSLKEY, request->client_key->source);
    else if (!set_file(transfer, CURLOPT_SSLKEY, request->client_key->source, error))
        return FALSE;
    return set_file(transfer, CURLOPT_SSLCERT, request->client_pem, error);
}

static void
set_body(Transfer *transfer)
{
    const EnrollerHttpRequest *request = transfer->request;
    g_autofree char *type = g_strconcat("Content-Type: ", request->content_type, NULL);

    transfer->headers = curl_slist_append(curl_slist_append(NULL, "Expect:"), type);
    curl_easy_setopt(transfer->curl, CURLOPT_HTTPHEADER, transfer->headers);
    curl_easy_setopt(transfer->curl, CURLOPT_POSTFIELDSIZE, (long) g_bytes_get_size(request->body));
    curl_easy_setopt(transfer->curl, CURLOPT_POSTFIELDS, g_bytes_get_data(request->body, NULL));
}

static gboolean
prepare(Transfer *transfer, GError **error)
{
    CURL *curl = transfer->curl;

    if (!curl)
        return enroller_fail(error, ENROLLER_ERROR_UNREACHABLE, _("libcurl cannot start"));
    curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(curl, CURLOPT_HTTP_VERSION, (long) CURL_HTTP_VERSION_1_1);
    curl_easy_setopt(curl, CURLOPT_USERAGENT, PACKAGE_NAME "/" PACKAGE_VERSION);
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(curl, CURLOPT_TIMEOUT, (long) transfer->job->timeout);
    curl_easy_setopt(curl, CURLOPT_MAXFILESIZE, (long) ENROLLER_MAX_REPLY);
    curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, transfer->detail);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, receive);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, transfer->body);
    curl_easy_setopt(curl, CURLOPT_HEADERFUNCTION, count_header);
    curl_easy_setopt(curl, CURLOPT_HEADERDATA, transfer);
    if (transfer->request->body)
        set_body(transfer);
    if (transfer->request->username) {
        curl_easy_setopt(curl, CURLOPT_USERNAME, transfer->request->username);
        curl_easy_setopt(curl, CURLOPT_PASSWORD, transfer->job->challenge);
    }
    return set_tls(transfer, error);
}

/* The verdict is in the terms of the library that libcurl was built with. */
static gboolean
only_dates_are_wrong(const Transfer *transfer)
{
    const long dates = GNUTLS_CERT_NOT_ACTIVATED | GNUTLS_CERT_EXPIRED;
    const char *library = curl_version_info(CURLVERSION_NOW)->ssl_version;
    long verdict = 0;

    curl_easy_getinfo(transfer->curl, CURLINFO_SSL_VERIFYRESULT, &verdict);
    if (library && g_str_has_prefix(library, "GnuTLS"))
        return (verdict & dates) && !(verdict & ~(dates | GNUTLS_CERT_INVALID));
    return verdict == X509_V_ERR_CERT_NOT_YET_VALID || verdict == X509_V_ERR_CERT_HAS_EXPIRED;
}

static gboolean
fail_verification(const Transfer *transfer, const char *host, GError **error)
{
    g_autofree char *now = onc_format_time(g_get_real_time() / G_USEC_PER_SEC);

    if (only_dates_are_wrong(transfer))
        return enroller_fail(error, ENROLLER_ERROR_CLOCK,
                             _("the TLS certificate of %s is not valid at %s; either this "
                               "machine's clock is wrong, or the certificate has expired"),
                             host, now);
    return enroller_fail(error, ENROLLER_ERROR_UNTRUSTED,
                         _("the pinned CAs do not vouch for the TLS certificate of %s, or it is "
                           "for another name"),
                         host);
}

static gboolean
fail_transfer(const Transfer *transfer, CURLcode code, const char *host, GError **error)
{
    g_autofree char *detail =
        enroller_quote(transfer->detail[0] ? transfer->detail : curl_easy_strerror(code), -1);

    /* A reply has begun, so the server was there and took the certificate. */
    if (code == CURLE_RECV_ERROR && transfer->header_size > 0)
        code = CURLE_PARTIAL_FILE;

    switch (code) {
    case CURLE_WRITE_ERROR:
    case CURLE_FILESIZE_EXCEEDED:
    case CURLE_OUT_OF_MEMORY: /* of a header */
        return enroller_fail(error, ENROLLER_ERROR_OVERSIZED, _("the reply of %s is too large"),
                             host);
    case CURLE_OPERATION_TIMEDOUT:
        return enroller_fail(error, ENROLLER_ERROR_TIMEOUT,
                             _("%s gave no complete reply within %u s"), host,
                             transfer->job->timeout);
    case CURLE_PEER_FAILED_VERIFICATION:
        return fail_verification(transfer, host, error);
    case CURLE_ABORTED_BY_CALLBACK:
        return enroller_fail(error, ENROLLER_ERROR_UNTRUSTED,
                             _("the TLS certificate of %s is not meant for a server"), host);
    case CURLE_UNSUPPORTED_PROTOCOL:
    case CURLE_WEIRD_SERVER_REPLY:
    case CURLE_PARTIAL_FILE:
    case CURLE_BAD_CONTENT_ENCODING:
        return enroller_fail(error, ENROLLER_ERROR_MALFORMED,
                             _("the reply of %s is cut short, or is not HTTP: %s"), host, detail);
    case CURLE_SSL_CONNECT_ERROR:
    case CURLE_SEND_ERROR:
    case CURLE_RECV_ERROR:
    case CURLE_GOT_NOTHING:
        /* A refusal would cost the key of a request that may yet be approved. */
        if (transfer->request->client_key)
            return enroller_fail(
                error,
                transfer->request->client_is_known ? ENROLLER_ERROR_SERVER : ENROLLER_ERROR_REFUSED,
                _("%s broke off when it was shown the present certificate: %s"), host, detail);
        G_GNUC_FALLTHROUGH;
    default:
        return enroller_fail(error, ENROLLER_ERROR_UNREACHABLE, _("cannot reach %s: %s"), host,
                             detail);
    }
}

static gboolean
check_redirect(GUri *origin, const char *target, guint count, GError **error)
{
    g_autoptr(GUri) uri = g_uri_parse(target, URI_FLAGS, NULL);
    const char *host = uri ? g_uri_get_host(uri) : NULL;
    g_autofree char *place = NULL;
    g_autofree char *quoted = NULL;

    if (host && g_ascii_strcasecmp(host, g_uri_get_host(origin)) == 0 &&
        g_str_equal(g_uri_get_scheme(uri), g_uri_get_scheme(origin)) &&
        g_uri_get_port(uri) == g_uri_get_port(origin))
        return count < MAX_REDIRECTS ||
               enroller_fail(error, ENROLLER_ERROR_REDIRECT, _("%s redirects again and again"),
                             g_uri_get_host(origin));
    place = g_strndup(target, strcspn(target, "?#"));
    quoted = enroller_quote(place, -1);
    return enroller_fail(error, ENROLLER_ERROR_REDIRECT,
                         _("%s redirects to another server, which is not followed: %s"),
                         g_uri_get_host(origin), quoted);
}

static EnrollerHttpReply *
make_reply(const Transfer *transfer)
{
    EnrollerHttpReply *reply = g_new0(EnrollerHttpReply, 1);
    struct curl_header *date;
    const char *type = NULL;
    curl_off_t retry_after = 0;

    curl_easy_getinfo(transfer->curl, CURLINFO_RESPONSE_CODE, &reply->status);
    curl_easy_getinfo(transfer->curl, CURLINFO_CONTENT_TYPE, &type);
    curl_easy_getinfo(transfer->curl, CURLINFO_RETRY_AFTER, &retry_after);
    if (curl_easy_header(transfer->curl, "Date", 0, CURLH_HEADER, -1, &date) == CURLHE_OK)
        reply->date = MAX(curl_getdate(date->value, NULL), 0);
    reply->retry_after = retry_after;
    reply->is_text = !type || g_str_has_prefix(type, "text/plain");
    reply->body = g_bytes_new(transfer->body->data, transfer->body->len);
    return reply;
}

EnrollerHttpReply *
enroller_http_send(const EnrollerJob *job, const EnrollerHttpRequest *request, GError **error)
{
    g_auto(Transfer) transfer = {.job = job,
                                 .request = request,
                                 .curl = curl_easy_init(),
                                 .files = g_array_new(FALSE, FALSE, sizeof(int)),
                                 .body = g_byte_array_new()};
    g_autoptr(GUri) origin = enroller_http_parse_url(job->profile, FALSE, error);
    g_autofree char *url = g_strdup(request->url);

    if (!origin || !prepare(&transfer, error))
        return NULL;
    for (guint count = 0;; count++) {
        const char *target = NULL;
        CURLcode code;

        g_byte_array_set_size(transfer.body, 0);
        curl_easy_setopt(transfer.curl, CURLOPT_URL, url);
        if ((code = curl_easy_perform(transfer.curl)) != CURLE_OK) {
            fail_transfer(&transfer, code, g_uri_get_host(origin), error);
            return NULL;
        }
        curl_easy_getinfo(transfer.curl, CURLINFO_REDIRECT_URL, &target);
        if (!target)
            return make_reply(&transfer);
        if (!check_redirect(origin, target, count, error))
            return NULL;
        onc_set_string(&url, target);
    }
}

void
enroller_http_reply_free(EnrollerHttpReply *reply)
{
    g_bytes_unref(reply->body);
    g_free(reply);
}

gboolean
enroller_http_fail(const EnrollerHttpReply *reply, gboolean is_refusal, GError **error)
{
    gsize size;
    const char *body = g_bytes_get_data(reply->body, &size);
    g_autofree char *text = enroller_quote(body, reply->is_text ? (gssize) size : 0);
    g_autofree char *status =
        g_strdup_printf("HTTP %ld%s%s", reply->status, text[0] ? ", " : "", text);

    if (is_refusal)
        return enroller_fail(error, ENROLLER_ERROR_REFUSED,
                             _("the authority refused the request: %s"), status);
    return enroller_fail(error, ENROLLER_ERROR_SERVER, _("the server answered with %s"), status);
}
