/* The payload of an OpenToken: lines of keys and values, in which a key may repeat. */
#pragma once

#include "base/base.h"

/* Claims are a JSON array of [key, value] pairs of strings, in the payload's order. */
json_t *oncd_claims_parse(GBytes *payload, GError **error);
GBytes *oncd_claims_format(const json_t *claims, GError **error);

/* For a key that may occur once. `value` is NULL if it does not. */
gboolean oncd_claims_get(const json_t *claims, const char *key, const char **value, GError **error);

typedef struct {
    gint64 not_before;      /* G_MININT64 if absent */
    gint64 not_on_or_after; /* G_MAXINT64 if absent */
    gint64 renew_until;     /* not_on_or_after if absent */
} OncdClaimTimes;

/* Reads the standard times, and enforces those that limit the token itself. */
gboolean oncd_claims_check_times(const json_t *claims, gint64 now, OncdClaimTimes *times,
                                 GError **error);
