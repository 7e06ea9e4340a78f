/* One HTTP exchange, bounded in size and time. */
#pragma once

#include "enroller/key.h"

typedef struct {
    const char *url;
    GBytes *body; /* for a POST, with its type */
    const char *content_type;

    /* Whether TLS is all that vouches for the server. If not, the system's CAs count too. */
    gboolean pins_only;
    const char *username; /* for Basic authentication with the job's challenge, or NULL */
    const char *client_pem;
    const EnrollerKey *client_key;
    gboolean client_is_known; /* the server has taken that certificate before */
} EnrollerHttpRequest;

typedef struct {
    long status;
    GBytes *body;
    gboolean is_text;
    gint64 retry_after; /* each 0 without its header */
    gint64 date;
} EnrollerHttpReply;

/* Follows redirects within the server. Any other status is a reply. */
EnrollerHttpReply *enroller_http_send(const EnrollerJob *job, const EnrollerHttpRequest *request,
                                      GError **error);
void enroller_http_reply_free(EnrollerHttpReply *reply);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(EnrollerHttpReply, enroller_http_reply_free)

/* Makes an error of a reply with an unwanted status, and returns FALSE. */
gboolean enroller_http_fail(const EnrollerHttpReply *reply, gboolean is_refusal, GError **error);

/* The profile's URL, if it is one for HTTPS, or for HTTP unless `needs_tls`. */
GUri *enroller_http_parse_url(const json_t *profile, gboolean needs_tls, GError **error);
