/* A job as protocol.h describes it, checked. */
#pragma once

#include "enroller/error.h"
#include "signed/chain.h"

typedef struct {
    const char *name;
    gnutls_pk_algorithm_t algorithm;
    guint bits; /* as GnuTLS takes them, so a curve's are encoded */
    gnutls_digest_algorithm_t digest;
} EnrollerKeyType;

/* The strings belong to `json`. */
typedef struct {
    json_t *json;
    const char *operation;
    const char *folder;

    /* Only for "enrol". */
    const json_t *profile;
    const EnrollerKeyType *key_type;
    const char *key_store;
    const char *owner;
    const char *recipe;       /* never NULL */
    const char *challenge;    /* NULL rather than empty */
    const char *no_challenge; /* why there is none, though the profile names one; or NULL */
    GPtrArray *pins;          /* of OncdCertificate */
    guint timeout;
} EnrollerJob;

EnrollerJob *enroller_job_parse(GBytes *text, GError **error);
void enroller_job_free(EnrollerJob *job);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(EnrollerJob, enroller_job_free)

/* Whether it can only be the name of a visible file in a folder. Takes NULL. */
gboolean enroller_is_plain_name(const char *name);
