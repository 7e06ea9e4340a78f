/* Asking an authority for a certificate, in each of the protocols. */
#pragma once

#include "enroller/key.h"
#include "enroller/verify.h"

typedef struct {
    const EnrollerJob *job;
    const EnrollerKey *key;
    EnrollerTrust trust;

    /* The pair that vouches for this request, or NULL. */
    const json_t *old_pair;
    const EnrollerKey *old_key;

    /* The protocol's own notes. They are stored if the request is pending, and are empty unless it
     * was the last time. */
    json_t *progress;

    /* What the authority sent, with any issuers that it offered. NULL if the request is pending. */
    GPtrArray *certificates;
    gint64 retry_after; /* 0 if it did not say */
} EnrollerExchange;

gboolean enroller_scep_check(const json_t *profile, GError **error);
gboolean enroller_scep_ask(EnrollerExchange *exchange, GError **error);

gboolean enroller_est_check(const json_t *profile, GError **error);
gboolean enroller_est_ask(EnrollerExchange *exchange, GError **error);

gboolean enroller_command_check(const json_t *profile, GError **error);
gboolean enroller_command_ask(EnrollerExchange *exchange, GError **error);

/* The part of that which reads what the command printed. */
gboolean enroller_command_read(EnrollerExchange *exchange, int status, GBytes *output,
                               GError **error);
