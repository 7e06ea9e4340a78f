/* A SCEP reply, or the envelope inside one. A mutation would spoil the signature and the wrapped
 * key, so each input is also tried with those made good. */
#include "fuzz.h"

#include <openssl/pem.h>

#include "enroller/bundle.h"
#include "enroller/request.h"
#include "enroller/scep-message.h"

/* One key plays both sides. */
static EnrollerAgents agents;
static ScepSession session = {.agents = &agents, .transaction = "transaction"};
static X509 *own;
static EVP_PKEY *own_key;

static void
set_up(void)
{
    g_autoptr(OncSecret) key = enroller_key_generate(GNUTLS_PK_RSA, 1024);
    g_autoptr(json_t) record = json_pack("{ss s{ss}}", "key", key, "Subject", "CommonName", "RA");
    g_autofree char *pem = NULL;
    BIO *text = BIO_new(BIO_s_mem());

    session.signer_key = enroller_key_open(record, NULL);
    pem = enroller_request_self_sign(record, session.signer_key);
    session.signer = agents.recipient = oncd_certificate_from_text(pem, NULL);
    agents.signers = g_ptr_array_new();
    g_ptr_array_add(agents.signers, agents.recipient);
    BIO_printf(text, "%s%s", pem, key);
    own = PEM_read_bio_X509(text, NULL, NULL, NULL);
    own_key = PEM_read_bio_PrivateKey(text, NULL, NULL, NULL);
    g_assert_true(own && own_key);
    BIO_free(text);
}

static GBytes *
encode(const PKCS7 *message)
{
    guint8 *data = NULL;
    int size = i2d_PKCS7(message, &data);
    GBytes *der = g_bytes_new(data, MAX(size, 0));

    OPENSSL_free(data);
    return der;
}

static void
name_own(PKCS7_ISSUER_AND_SERIAL *name)
{
    X509_NAME_set(&name->issuer, X509_get_issuer_name(own));
    ASN1_STRING_copy(name->serial, X509_get0_serialNumber(own));
}

/* The seeds have the content's key in the clear. */
static GBytes *
wrap_key(GBytes *input)
{
    g_autoptr(PKCS7) envelope = enroller_pkcs7_parse(input, NID_pkcs7_enveloped);
    PKCS7_RECIP_INFO *recipient =
        envelope ? sk_PKCS7_RECIP_INFO_value(envelope->d.enveloped->recipientinfo, 0) : NULL;
    gnutls_datum_t wrapped;

    if (!recipient ||
        gnutls_pubkey_encrypt_data(
            session.signer_key->public, 0,
            &(gnutls_datum_t){recipient->enc_key->data, recipient->enc_key->length}, &wrapped) < 0)
        return g_bytes_ref(input);
    name_own(recipient->issuer_and_serial);
    ASN1_STRING_set(recipient->enc_key, wrapped.data, (int) wrapped.size);
    gnutls_free(wrapped.data);
    return encode(envelope);
}

static GBytes *
sign(GBytes *input)
{
    g_autoptr(PKCS7) message = enroller_pkcs7_parse(input, NID_pkcs7_signed);
    PKCS7_SIGNER_INFO *signer =
        message ? sk_PKCS7_SIGNER_INFO_value(message->d.sign->signer_info, 0) : NULL;
    ASN1_OCTET_STRING *content;
    guint8 hash[32];

    if (!signer || !PKCS7_type_is_data(message->d.sign->contents))
        return NULL;
    if ((content = message->d.sign->contents->d.data)) {
        g_autoptr(GBytes) given = g_bytes_new(content->data, content->length);
        g_autoptr(GBytes) envelope = wrap_key(given);

        ASN1_STRING_set(content, g_bytes_get_data(envelope, NULL),
                        (int) g_bytes_get_size(envelope));
    }
    EVP_Digest(content ? content->data : NULL, content ? content->length : 0, hash, NULL,
               EVP_sha256(), NULL);
    PKCS7_add1_attrib_digest(signer, hash, sizeof hash);
    name_own(signer->issuer_and_serial);
    EVP_PKEY_up_ref(own_key);
    signer->pkey = own_key;
    return PKCS7_SIGNER_INFO_sign(signer) > 0 ? encode(message) : NULL;
}

/* Gives the cause of the failure, or -1. */
static int
read_reply(GBytes *reply)
{
    g_autoptr(GPtrArray) certificates = NULL;
    g_autoptr(GError) error = NULL;
    gboolean accepted = scep_message_read(&session, reply, &certificates, &error);

    g_assert_true(accepted == !error);
    g_assert_true(!certificates || (accepted && certificates->len > 0));
    g_assert_true(accepted || g_utf8_validate(error->message, -1, NULL));
    return accepted ? -1 : error->code;
}

static void
fuzz_one(GBytes *input)
{
    g_autoptr(GBytes) envelope = NULL;
    g_autoptr(GBytes) content = NULL;
    g_autoptr(GBytes) reply = NULL;
    g_autoptr(GError) error = NULL;
    int cause;

    if (!own)
        set_up();

    /* Nobody else has the key. */
    cause = read_reply(input);
    g_assert_true(cause == ENROLLER_ERROR_MALFORMED || cause == ENROLLER_ERROR_UNTRUSTED);

    if ((reply = sign(input)))
        read_reply(reply);
    envelope = wrap_key(input);
    content = scep_message_decrypt(&session, envelope, &error);
    g_assert_true(!content != !error);
}
