/* An X.509 certificate, with its chain and key if it identifies a client. Immutable, and
 * safe to use from any thread. */
#pragma once

#include "base/base.h"

/* How many seconds before a certificate expires there is a warning. */
#define ONCD_EXPIRY_NOTICE ((gint64) 30 * 24 * 60 * 60)

typedef struct {
    char *pem;         /* the certificate alone */
    char *fingerprint; /* SHA-256 of its DER, in hexadecimal */
    char *subject;     /* RFC 4514, printable */
    gint64 not_before;
    gint64 not_after;

    /* The further certificates that came with it, as PEM, or NULL: a client's issuers in order. */
    char *chain_pem;

    /* A client has either its key as unencrypted PKCS#8 PEM, or these two pkcs11: URIs. */
    OncSecret *key_pem;
    char *certificate_uri;
    char *key_uri;
    OncSecret *pin; /* for key_uri: NULL if the user must be asked, "" if the token needs none */

    gboolean self_issued;  /* it names itself as its issuer, like a root */
    gboolean is_authority; /* by its basic constraints */

    /* Of a bundle from oncd_certificate_from_text(): the certificates after the first, or NULL. */
    GPtrArray *others;
} OncdCertificate;

/* PEM in any line layout, or bare base64. */
OncdCertificate *oncd_certificate_from_text(const char *text, GError **error);

/* Appends a reference to each certificate of a bundle, or to the only one, to `list`. */
void oncd_certificate_add_all(GPtrArray *list, const OncdCertificate *bundle);

/* Legacy ciphers work too. NULL for `password` tries both forms of the empty one. Too many rounds
 * are ONC_ERROR_LIMIT, found before any are computed. */
OncdCertificate *oncd_certificate_from_pkcs12(GBytes *der, const char *password, GError **error);

/* The same for one of many: takes its rounds out of `budget`, and fails if that runs out. */
OncdCertificate *oncd_certificate_from_pkcs12_within(GBytes *der, const char *password,
                                                     gint64 *budget, GError **error);

/* A client from the contents of its files (PEM, DER or PKCS#12). `key` is NULL if one file holds
 * both, and `password` may be NULL. */
OncdCertificate *oncd_certificate_from_files(GBytes *certificate, GBytes *key, const char *password,
                                             GError **error);

/* Each certificate of a PEM bundle, or the one of a DER file. */
GPtrArray *oncd_certificate_list_from_bytes(GBytes *bytes, GError **error);

/* A client as PKCS#12 with the empty password. */
GBytes *oncd_certificate_to_pkcs12(const OncdCertificate *certificate, GError **error);

/* The same in base64, as ONC and AddCertificate take it. */
OncSecret *oncd_certificate_to_pkcs12_text(const OncdCertificate *certificate, GError **error);

/* Whether `issuer` signed `certificate`. A root signed itself. This is no verdict on trust: dates,
 * constraints and the strength of the signature do not count. */
gboolean oncd_certificate_signed_by(const OncdCertificate *certificate,
                                    const OncdCertificate *issuer);

gboolean oncd_certificate_is_rsa(const OncdCertificate *certificate);

/* In the form of its subject. */
char *oncd_certificate_issuer(const OncdCertificate *certificate);

/* Each is NULL if the certificate has none. */
char *oncd_certificate_common_name(const OncdCertificate *certificate);
char *oncd_certificate_email(const OncdCertificate *certificate);
char *oncd_certificate_upn(const OncdCertificate *certificate);

/* Whether `side`, "Subject" or "Issuer", fits an IssuerSubjectPattern, which may be NULL. */
gboolean oncd_certificate_has_names(const OncdCertificate *certificate, const char *side,
                                    const json_t *pattern);

/* Whether a token would give the key this id, in lower-case hexadecimal: it is the subject key
 * identifier, or the hash of the public key that NSS, and so ChromeOS, uses. */
gboolean oncd_certificate_has_key_id(const OncdCertificate *certificate, const char *id);

/* A throw-away client, for checking a network whose own is not at hand. Borrowed. */
OncdCertificate *oncd_certificate_stand_in(void);

OncdCertificate *oncd_certificate_ref(OncdCertificate *certificate);
void oncd_certificate_unref(OncdCertificate *certificate);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncdCertificate, oncd_certificate_unref)
