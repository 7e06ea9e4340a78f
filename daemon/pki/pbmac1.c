/* Finds the rounds of a PBMAC1. gnutls_pkcs12_mac_info() gives only the count of the MAC's older
 * form, which such a file still carries and nobody uses. */
#include "pki/x509.h"

#define DER_INTEGER 0x02
#define DER_LONG_FORM 0x80

/* The index of the element to enter at each depth. */
static const guint8 path_to_count[] = {
    0, /* PFX */
    2, /* macData */
    0, /* mac */
    0, /* digestAlgorithm */
    1, /* PBMAC1-params */
    0, /* keyDerivationFunc */
    1, /* PBKDF2-params */
    1, /* iterationCount */
};

/* Takes the first element off `rest`. */
static gboolean
take_element(gnutls_datum_t *rest, guint8 *tag, gnutls_datum_t *contents)
{
    guint head = 2;
    guint length;

    if (rest->size < head || rest->data[1] == DER_LONG_FORM)
        return FALSE;
    length = rest->data[1];
    if (length & DER_LONG_FORM) {
        head += length - DER_LONG_FORM;
        if (head > 2 + sizeof length || head > rest->size)
            return FALSE;
        length = 0;
        for (guint i = 2; i < head; i++)
            length = length << 8 | rest->data[i];
    }
    if (length > rest->size - head)
        return FALSE;
    *tag = rest->data[0];
    *contents = (gnutls_datum_t){rest->data + head, length};
    *rest = (gnutls_datum_t){contents->data + length, rest->size - head - length};
    return TRUE;
}

static int
read_count(gnutls_datum_t at, guint *rounds)
{
    guint8 tag = 0;

    for (gsize depth = 0; depth < G_N_ELEMENTS(path_to_count); depth++) {
        gnutls_datum_t rest = at;

        for (guint i = 0; i <= path_to_count[depth]; i++) {
            if (!take_element(&rest, &tag, &at))
                return GNUTLS_E_ASN1_DER_ERROR;
        }
    }
    if (tag != DER_INTEGER)
        return GNUTLS_E_ASN1_DER_ERROR;
    if (at.size > sizeof *rounds)
        return GNUTLS_E_ILLEGAL_PARAMETER;
    *rounds = 0;
    for (guint i = 0; i < at.size; i++)
        *rounds = *rounds << 8 | at.data[i];
    return 0;
}

int
oncd_pkcs12_pbmac1_rounds(gnutls_pkcs12_t pkcs12, guint *rounds)
{
    gnutls_datum_t der;
    /* The file may be BER. This is DER, and holds just what GnuTLS has understood. */
    int result = gnutls_pkcs12_export2(pkcs12, GNUTLS_X509_FMT_DER, &der);

    if (result < 0)
        return result;
    result = read_count(der, rounds);
    gnutls_memset(der.data, 0, der.size);
    gnutls_free(der.data);
    return result;
}
