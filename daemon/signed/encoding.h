/* The spellings of bytes and times that the signed formats share. */
#pragma once

#include "base/base.h"

/* Base64 in the standard or the URL-safe alphabet, padded with "=", with "*" or not at all. White
 * space is passed over. The bytes are wiped when freed. NULL if `text` is anything else. */
GBytes *oncd_base64_decode_any(const char *text, gsize length);

char *oncd_base64_encode(GBytes *bytes);

/* An RFC 3339 date and time, as Unix time. The fraction of a second is dropped. */
gboolean oncd_time_parse(const char *text, gint64 *time);

/* The same in microseconds. */
gboolean oncd_time_parse_usec(const char *text, gint64 *time);

/* What a user may type: also a date alone (midnight in UTC), or Unix time with or without "@". */
gboolean oncd_time_parse_option(const char *text, gint64 *time);

/* Checks that `now` is in the period, whose end is not part of it. `what` names the thing that is
 * valid, such as "the manifest". */
gboolean oncd_time_check_period(const char *what, gint64 start, gint64 end, gint64 now,
                                GError **error);
