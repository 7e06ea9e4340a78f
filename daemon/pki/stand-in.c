#include "pki/x509.h"

static OncdCertificate *
generate(void)
{
    g_autoptr(GPtrArray) list = oncd_x509_list_new();
    g_auto(gnutls_x509_privkey_t) key = NULL;
    gnutls_x509_crt_t x509;

    oncd_gnutls_must(gnutls_x509_privkey_init(&key));
    oncd_gnutls_must(gnutls_x509_privkey_generate(
        key, GNUTLS_PK_ECDSA, GNUTLS_CURVE_TO_BITS(GNUTLS_ECC_CURVE_SECP256R1), 0));
    oncd_gnutls_must(gnutls_x509_crt_init(&x509));
    g_ptr_array_add(list, x509);
    oncd_gnutls_must(gnutls_x509_crt_set_version(x509, 3));
    oncd_gnutls_must(gnutls_x509_crt_set_serial(x509, "\1", 1));
    oncd_gnutls_must(gnutls_x509_crt_set_dn(x509, "CN=stand-in", NULL));
    oncd_gnutls_must(gnutls_x509_crt_set_activation_time(x509, 0));
    oncd_gnutls_must(gnutls_x509_crt_set_expiration_time(x509, (time_t) -1)); /* never */
    oncd_gnutls_must(gnutls_x509_crt_set_key(x509, key));
    oncd_gnutls_must(gnutls_x509_crt_sign2(x509, x509, key, GNUTLS_DIG_SHA256, 0));
    return oncd_certificate_from_key(key, list, NULL);
}

OncdCertificate *
oncd_certificate_stand_in(void)
{
    static OncdCertificate *stand_in;

    if (g_once_init_enter(&stand_in))
        g_once_init_leave(&stand_in, generate());
    return stand_in;
}
