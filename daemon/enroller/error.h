/* Why a job fails, and how a server's words get into a message. */
#pragma once

#include "base/base.h"
#include "enroller/protocol.h"

#define ENROLLER_ERROR (enroller_error_quark())

#define ENROLLER_CAUSE_NAME(name, code) ENROLLER_ERROR_##name,
typedef enum {
    ENROLLER_CAUSES(ENROLLER_CAUSE_NAME)
} EnrollerError;

GQuark enroller_error_quark(void);

/* Sets an ENROLLER_ERROR and returns FALSE. */
gboolean enroller_fail(GError **error, EnrollerError cause, const char *format, ...)
    G_GNUC_PRINTF(3, 4);

/* Errors of other domains come from files, and count as ENROLLER_ERROR_STORAGE. */
EnrollerError enroller_cause(const GError *error);
const char *enroller_cause_code(const GError *error);

/* Names the secret that enroller_quote() must never let through. Takes NULL. */
void enroller_guard_secret(const char *secret);

/* A short, printable line from anything that a server or a command chose. If it has a part of the
 * secret, plain or encoded, this gives a remark instead. A `size` of -1 means a string. */
char *enroller_quote(const char *text, gssize size);
