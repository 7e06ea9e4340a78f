/* The CMS wrapping of a configuration profile. A signature earns the profile nothing. */
#include <glib/gi18n-lib.h>

#include "convert/profiles/apple.h"
#include "signed/chain.h"
#include "signed/cms.h"

/* The OID of EnvelopedData, in DER, and how far into a file it can be. */
#define ENVELOPED "\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07\x03"
#define HEAD_SIZE 24

static gboolean
check_not_encrypted(Converter *converter, GBytes *bytes)
{
    gsize size;
    const char *data = g_bytes_get_data(bytes, &size);

    if (size == 0 || !memmem(data, MIN(size, HEAD_SIZE), ENVELOPED, strlen(ENVELOPED)))
        return TRUE;
    apple_refuse_encrypted(converter, 0);
    return FALSE;
}

void
apple_refuse_encrypted(Converter *converter, guint line)
{
    converter_refuse(converter, line,
                     _("the profile is encrypted for one Apple device, which alone has the key; "
                       "ask for a copy that is not encrypted"));
}

static gboolean
is_wrapped(GBytes *bytes)
{
    gsize size;
    const char *data = g_bytes_get_data(bytes, &size);

    return size > 1 && data[0] == 0x30 && (data[1] & 0x80);
}

/* SHA-1, which old profiles have, is good enough to notice damage. */
static OncdCertificate *
find_signer(const OncdCms *cms, int index)
{
    ONC_FOREACH (OncdCertificate, candidate, cms->enclosed->issuers) {
        g_auto(gnutls_x509_crt_t) x509 = oncd_certificate_to_x509(candidate);
        g_auto(gnutls_pubkey_t) key = oncd_chain_public_key(candidate);

        /* GnuTLS 3.7 leaks memory if it is asked to verify with a malformed key. */
        if (key &&
            gnutls_pkcs7_verify_direct(cms->pkcs7, x509, index, NULL,
                                       ONCD_VERIFY_TIMELESS | GNUTLS_VERIFY_ALLOW_BROKEN) >= 0)
            return candidate;
    }
    return NULL;
}

GBytes *
apple_unwrap(Converter *converter, GBytes *bytes)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(OncdCms) cms = NULL;

    if (!is_wrapped(bytes))
        return g_bytes_ref(bytes);
    if (!check_not_encrypted(converter, bytes))
        return NULL;
    if (!(cms = oncd_cms_parse(bytes, &error))) {
        converter_note(converter, ONC_SEVERITY_ERROR,
                       error->code == ONC_ERROR_LIMIT ? "limit" : "broken-source", 0, "%s",
                       error->message);
        return NULL;
    }
    for (int i = 0; i < gnutls_pkcs7_get_signature_count(cms->pkcs7); i++) {
        const OncdCertificate *signer = find_signer(cms, i);

        if (!signer) {
            converter_broken(converter, 0,
                             _("the signature is wrong: the content was changed after signing, or "
                               "the signer's certificate is missing"));
            return NULL;
        }
        converter_note(converter, ONC_SEVERITY_INFO, "unverified-signer", 0,
                       _("the profile is signed in the name of \"%s\"; that name is not verified, "
                         "and the signature grants nothing"),
                       signer->subject);
    }
    return check_not_encrypted(converter, cms->content) ? g_bytes_ref(cms->content) : NULL;
}
