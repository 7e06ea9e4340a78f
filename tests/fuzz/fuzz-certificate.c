/* Certificates in text, DER and PKCS#12, and the URIs of tokens. */
#include "fuzz.h"
#include "pki/certificate.h"
#include "pki/token.h"

static void
examine(const OncdCertificate *certificate)
{
    g_autoptr(OncdCertificate) again = oncd_certificate_from_text(certificate->pem, NULL);
    g_autofree char *name = oncd_certificate_common_name(certificate);
    g_autofree char *upn = oncd_certificate_upn(certificate);

    g_assert_cmpstr(again->fingerprint, ==, certificate->fingerprint);
    g_assert_true(g_utf8_validate(certificate->subject, -1, NULL));
    g_assert_true(!name || g_utf8_validate(name, -1, NULL));
    g_assert_true(!upn || g_utf8_validate(upn, -1, NULL));
    g_assert_cmpint(oncd_certificate_signed_by(certificate, again), ==,
                    oncd_certificate_signed_by(again, certificate));
}

static void
fuzz_one(GBytes *input)
{
    gint64 budget = 100; /* more rounds would reach no further code */
    g_autoptr(GError) list_error = NULL;
    g_autoptr(GError) client_error = NULL;
    g_autoptr(GPtrArray) list = oncd_certificate_list_from_bytes(input, &list_error);
    g_autoptr(OncdCertificate) client =
        oncd_certificate_from_pkcs12_within(input, NULL, &budget, &client_error);
    g_autofree char *text = g_strndup(g_bytes_get_data(input, NULL), g_bytes_get_size(input));

    g_assert_true(!list != !list_error);
    g_assert_true(!client != !client_error);
    g_assert_cmpint(budget, >=, 0);
    ONC_FOREACH (OncdCertificate, certificate, list)
        examine(certificate);
    if (client)
        examine(client);
    if (text)
        g_assert_cmpint(oncd_token_uri_matches(text, text), ==,
                        oncd_token_uri_matches(text, "pkcs11:"));
}
