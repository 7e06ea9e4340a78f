/* This uses libcrypto's PKCS7 functions rather than its CMS ones, since they let another library
 * make the signature and unwrap the key. */
#include "enroller/scep-message.h"

#include <glib/gi18n-lib.h>
#include <openssl/evp.h>
#include <openssl/x509.h>

#include "enroller/bundle.h"

#define OID_MESSAGE_TYPE "2.16.840.1.113733.1.9.2"
#define OID_STATUS "2.16.840.1.113733.1.9.3"
#define OID_FAIL_INFO "2.16.840.1.113733.1.9.4"
#define OID_SENDER_NONCE "2.16.840.1.113733.1.9.5"
#define OID_RECIPIENT_NONCE "2.16.840.1.113733.1.9.6"
#define OID_TRANSACTION "2.16.840.1.113733.1.9.7"
#define OID_FAIL_TEXT "1.3.6.1.5.5.7.24.1"

#define TYPE_REPLY "3"
#define STATUS_SUCCESS "0"
#define STATUS_FAILURE "2"
#define STATUS_PENDING "3"

typedef STACK_OF(X509) X509List;

static void
x509_list_free(X509List *list)
{
    sk_X509_pop_free(list, X509_free);
}

G_DEFINE_AUTOPTR_CLEANUP_FUNC(X509List, x509_list_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(ASN1_OBJECT, ASN1_OBJECT_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(BIO, BIO_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(EVP_CIPHER_CTX, EVP_CIPHER_CTX_free)

/* By their failInfo. */
static const char *const refusals[] = {
    N_("it does not support an algorithm (badAlg)"),
    N_("it could not verify the message (badMessageCheck)"),
    N_("it does not allow this request; the challenge may be wrong or used up (badRequest)"),
    N_("this machine's clock differs too much from its own (badTime)"),
    N_("it does not know the request or the certificate (badCertId)"),
};
#define BAD_TIME 3

static X509 *
to_x509(const OncdCertificate *certificate)
{
    g_autoptr(GBytes) der = oncd_certificate_to_der(certificate);
    const guint8 *data = g_bytes_get_data(der, NULL);

    return d2i_X509(NULL, &data, (long) g_bytes_get_size(der));
}

static void
add_x509(X509List *list, const OncdCertificate *certificate)
{
    X509 *x509 = to_x509(certificate);

    if (x509)
        sk_X509_push(list, x509);
}

static GBytes *
encode(const void *value, const ASN1_ITEM *item)
{
    guint8 *data = NULL;
    int size = value ? ASN1_item_i2d(value, &data, item) : 0;
    GBytes *der = size > 0 ? g_bytes_new(data, size) : NULL;

    OPENSSL_free(data);
    return der;
}

static gboolean
fail_encoding(GError **error)
{
    return enroller_fail(error, ENROLLER_ERROR_SERVER,
                         _("no request can be made with the server's certificate and algorithms"));
}

static GBytes *
encrypt_content(const ScepSession *session, GBytes *content)
{
    g_autoptr(X509List) recipients = sk_X509_new_null();
    g_autoptr(BIO) input =
        BIO_new_mem_buf(g_bytes_get_data(content, NULL), (int) g_bytes_get_size(content));
    const EVP_CIPHER *cipher = session->needs_3des ? EVP_des_ede3_cbc() : EVP_aes_128_cbc();
    g_autoptr(PKCS7) envelope = NULL;

    add_x509(recipients, session->agents->recipient);
    if (sk_X509_num(recipients) == 1)
        envelope = PKCS7_encrypt(recipients, input, cipher, PKCS7_BINARY);
    return encode(envelope, ASN1_ITEM_rptr(PKCS7));
}

static gboolean
add_attribute(PKCS7_SIGNER_INFO *signer, const char *oid, int type, const void *data, gsize size)
{
    return X509at_add1_attr_by_txt(&signer->auth_attr, oid, type, data, (int) size) != NULL;
}

static gboolean
add_attributes(const ScepSession *session, PKCS7_SIGNER_INFO *signer, const char *type,
               GBytes *envelope, const EVP_MD *digest)
{
    guint8 hash[EVP_MAX_MD_SIZE];
    guint size;

    return EVP_Digest(g_bytes_get_data(envelope, NULL), g_bytes_get_size(envelope), hash, &size,
                      digest, NULL) &&
           PKCS7_add_attrib_content_type(signer, NULL) &&
           PKCS7_add0_attrib_signing_time(signer, NULL) &&
           PKCS7_add1_attrib_digest(signer, hash, (int) size) &&
           add_attribute(signer, OID_MESSAGE_TYPE, V_ASN1_PRINTABLESTRING, type, strlen(type)) &&
           add_attribute(signer, OID_TRANSACTION, V_ASN1_PRINTABLESTRING, session->transaction,
                         strlen(session->transaction)) &&
           add_attribute(signer, OID_SENDER_NONCE, V_ASN1_OCTET_STRING, session->nonce,
                         sizeof session->nonce);
}

static gboolean
sign_attributes(const ScepSession *session, PKCS7_SIGNER_INFO *signer, GError **error)
{
    g_autoptr(GBytes) der = encode(signer->auth_attr, ASN1_ITEM_rptr(PKCS7_ATTR_SIGN));
    gnutls_datum_t signature;
    gnutls_datum_t data;
    int result;

    if (!der)
        return fail_encoding(error);
    data = oncd_datum_from_bytes(der);
    result = enroller_key_sign(session->signer_key,
                               session->needs_sha1 ? GNUTLS_DIG_SHA1 : GNUTLS_DIG_SHA256, &data,
                               &signature);
    if (result < 0)
        return enroller_key_fail(session->signer_key, result, error);
    result = ASN1_STRING_set(signer->enc_digest, signature.data, (int) signature.size);
    gnutls_free(signature.data);
    return result || fail_encoding(error);
}

GBytes *
scep_message_make(const ScepSession *session, const char *type, GBytes *content, GError **error)
{
    const EVP_MD *digest = session->needs_sha1 ? EVP_sha1() : EVP_sha256();
    g_autoptr(GBytes) envelope = encrypt_content(session, content);
    g_autoptr(X509) certificate = to_x509(session->signer);
    g_autoptr(PKCS7) message = PKCS7_new();
    PKCS7_SIGNER_INFO *signer = NULL;
    GBytes *der;

    if (envelope && certificate && PKCS7_set_type(message, NID_pkcs7_signed) &&
        PKCS7_content_new(message, NID_pkcs7_data) &&
        ASN1_OCTET_STRING_set(message->d.sign->contents->d.data, g_bytes_get_data(envelope, NULL),
                              (int) g_bytes_get_size(envelope)) &&
        PKCS7_add_certificate(message, certificate))
        signer = PKCS7_add_signature(message, certificate, X509_get0_pubkey(certificate), digest);
    if (!signer || !add_attributes(session, signer, type, envelope, digest)) {
        fail_encoding(error);
        return NULL;
    }
    if (!sign_attributes(session, signer, error))
        return NULL;
    if (!(der = encode(message, ASN1_ITEM_rptr(PKCS7))))
        fail_encoding(error);
    return der;
}

GBytes *
scep_message_poll_content(const ScepSession *session, GError **error)
{
    g_autoptr(X509) issuer = to_x509(session->agents->issuer);
    g_autoptr(X509) signer = to_x509(session->signer);
    guint8 *data;
    guint8 *at;
    int length;

    if (!issuer || !signer) {
        fail_encoding(error);
        return NULL;
    }
    length = i2d_X509_NAME(X509_get_subject_name(issuer), NULL) +
             i2d_X509_NAME(X509_get_subject_name(signer), NULL);
    at = data = g_malloc(ASN1_object_size(TRUE, length, V_ASN1_SEQUENCE));
    ASN1_put_object(&at, TRUE, length, V_ASN1_SEQUENCE, V_ASN1_UNIVERSAL);
    i2d_X509_NAME(X509_get_subject_name(issuer), &at);
    i2d_X509_NAME(X509_get_subject_name(signer), &at);
    return g_bytes_new_take(data, at - data);
}

static GBytes *
unwrap_key(const ScepSession *session, const PKCS7_ENVELOPE *envelope)
{
    g_autoptr(X509) own = to_x509(session->signer);

    for (int i = 0; own && i < sk_PKCS7_RECIP_INFO_num(envelope->recipientinfo); i++) {
        const PKCS7_RECIP_INFO *recipient = sk_PKCS7_RECIP_INFO_value(envelope->recipientinfo, i);
        const gnutls_datum_t wrapped = {(guint8 *) ASN1_STRING_get0_data(recipient->enc_key),
                                        ASN1_STRING_length(recipient->enc_key)};
        g_auto(gnutls_privkey_t) private = NULL;
        gnutls_datum_t key;

        if (ASN1_INTEGER_cmp(recipient->issuer_and_serial->serial, X509_get0_serialNumber(own)))
            continue;
        if (enroller_key_load(session->signer_key, &private) < 0 ||
            gnutls_privkey_decrypt_data(private, 0, &wrapped, &key) < 0)
            return NULL;
        return oncd_datum_steal_bytes(&key);
    }
    return NULL;
}

/* Some servers answer with single DES whatever the request used. That does no harm, as a reply
 * holds only certificates. It equals triple DES with one key thrice, which libcrypto still has. */
static gboolean
start_cipher(EVP_CIPHER_CTX *context, const X509_ALGOR *algorithm, GBytes *key)
{
    static const int known[] = {NID_des_cbc, NID_des_ede3_cbc, NID_aes_128_cbc, NID_aes_192_cbc,
                                NID_aes_256_cbc};
    int nid = OBJ_obj2nid(algorithm->algorithm);
    int copies = nid == NID_des_cbc ? 3 : 1;
    const EVP_CIPHER *cipher = NULL;
    guint8 whole_key[EVP_MAX_KEY_LENGTH];
    guint8 iv[EVP_MAX_IV_LENGTH];
    gsize size = g_bytes_get_size(key);

    for (gsize i = 0; i < G_N_ELEMENTS(known); i++) {
        if (known[i] == nid)
            cipher = EVP_get_cipherbynid(copies > 1 ? NID_des_ede3_cbc : nid);
    }
    if (!cipher || size * copies != (gsize) EVP_CIPHER_get_key_length(cipher) ||
        !algorithm->parameter ||
        ASN1_TYPE_get_octetstring(algorithm->parameter, iv, sizeof iv) !=
            EVP_CIPHER_get_iv_length(cipher))
        return FALSE;
    for (int i = 0; i < copies; i++)
        memcpy(whole_key + i * size, g_bytes_get_data(key, NULL), size);
    return EVP_DecryptInit_ex(context, cipher, NULL, whole_key, iv);
}

GBytes *
scep_message_decrypt(const ScepSession *session, GBytes *envelope, GError **error)
{
    g_autoptr(PKCS7) parsed = enroller_pkcs7_parse(envelope, NID_pkcs7_enveloped);
    const PKCS7_ENC_CONTENT *content = parsed ? parsed->d.enveloped->enc_data : NULL;
    g_autoptr(GBytes) key = parsed ? unwrap_key(session, parsed->d.enveloped) : NULL;
    g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();

    if (key && content->enc_data && start_cipher(context, content->algorithm, key)) {
        int size = ASN1_STRING_length(content->enc_data);
        g_autofree guint8 *plain = g_malloc(size + EVP_MAX_BLOCK_LENGTH);
        int rest;

        if (EVP_DecryptUpdate(context, plain, &size, ASN1_STRING_get0_data(content->enc_data),
                              size) &&
            EVP_DecryptFinal_ex(context, plain + size, &rest))
            return g_bytes_new_take(g_steal_pointer(&plain), size + rest);
    }
    enroller_fail(error, ENROLLER_ERROR_MALFORMED, _("the server's reply cannot be decrypted"));
    return NULL;
}

/* NULL unless the signed attribute is there, and is a string. */
static const ASN1_STRING *
get_attribute(const PKCS7_SIGNER_INFO *signer, const char *oid)
{
    g_autoptr(ASN1_OBJECT) name = OBJ_txt2obj(oid, TRUE);
    int index = X509at_get_attr_by_OBJ(signer->auth_attr, name, -1);
    const ASN1_TYPE *value =
        index < 0 ? NULL : X509_ATTRIBUTE_get0_type(X509at_get_attr(signer->auth_attr, index), 0);

    if (!value || (value->type != V_ASN1_PRINTABLESTRING && value->type != V_ASN1_OCTET_STRING &&
                   value->type != V_ASN1_UTF8STRING))
        return NULL;
    return value->value.asn1_string;
}

static gboolean
has_bytes(const PKCS7_SIGNER_INFO *signer, const char *oid, const void *data, gsize size)
{
    const ASN1_STRING *value = get_attribute(signer, oid);

    return value && (gsize) ASN1_STRING_length(value) == size &&
           memcmp(ASN1_STRING_get0_data(value), data, size) == 0;
}

static gboolean
has_text(const PKCS7_SIGNER_INFO *signer, const char *oid, const char *text)
{
    return has_bytes(signer, oid, text, strlen(text));
}

static gboolean
fail_refusal(const PKCS7_SIGNER_INFO *signer, GError **error)
{
    const ASN1_STRING *text = get_attribute(signer, OID_FAIL_TEXT);
    g_autoptr(GString) reason = g_string_new(_("it gave no reason"));
    EnrollerError cause = ENROLLER_ERROR_REFUSED;

    for (gsize i = 0; i < G_N_ELEMENTS(refusals); i++) {
        if (!has_text(signer, OID_FAIL_INFO, (char[]){(char) ('0' + i), '\0'}))
            continue;
        g_string_assign(reason, _(refusals[i]));
        if (i == BAD_TIME)
            cause = ENROLLER_ERROR_CLOCK;
    }
    if (text) {
        g_autofree char *quoted =
            enroller_quote((const char *) ASN1_STRING_get0_data(text), ASN1_STRING_length(text));

        g_string_append_printf(reason, ": %s", quoted);
    }
    return enroller_fail(error, cause, _("the authority refused the request: %s"), reason->str);
}

/* Gives the signed content. Only a success has any, and others may leave it out altogether. */
static GBytes *
verify(const ScepSession *session, PKCS7 *message)
{
    const PKCS7 *inner = message->d.sign->contents;
    gboolean is_empty = !inner->d.ptr;
    g_autoptr(X509List) signers = sk_X509_new_null();
    g_autoptr(BIO) nothing = BIO_new(BIO_s_null());
    g_autoptr(BIO) output = BIO_new(BIO_s_mem());
    char *data = NULL;
    long size;

    ONC_FOREACH (OncdCertificate, signer, session->agents->signers)
        add_x509(signers, signer);
    if (!PKCS7_verify(message, signers, NULL, is_empty ? nothing : NULL, output,
                      PKCS7_NOINTERN | PKCS7_NOVERIFY | PKCS7_BINARY))
        return NULL;
    size = BIO_get_mem_data(output, &data);
    return g_bytes_new(data, size);
}

gboolean
scep_message_read(const ScepSession *session, GBytes *reply, GPtrArray **certificates,
                  GError **error)
{
    g_autoptr(PKCS7) message = enroller_pkcs7_parse(reply, NID_pkcs7_signed);
    g_autoptr(GBytes) envelope = NULL;
    g_autoptr(GBytes) content = NULL;
    const PKCS7_SIGNER_INFO *signer;

    if (!message || !PKCS7_type_is_data(message->d.sign->contents) ||
        sk_PKCS7_SIGNER_INFO_num(message->d.sign->signer_info) != 1)
        return enroller_fail(error, ENROLLER_ERROR_MALFORMED,
                             _("the server's reply is not a SCEP message"));
    if (!(envelope = verify(session, message)))
        return enroller_fail(error, ENROLLER_ERROR_UNTRUSTED,
                             _("the server's reply is not signed by a certificate that the pinned "
                               "CAs vouch for"));
    signer = sk_PKCS7_SIGNER_INFO_value(message->d.sign->signer_info, 0);
    if (!has_text(signer, OID_MESSAGE_TYPE, TYPE_REPLY) ||
        !has_text(signer, OID_TRANSACTION, session->transaction) ||
        !has_bytes(signer, OID_RECIPIENT_NONCE, session->nonce, sizeof session->nonce))
        return enroller_fail(error, ENROLLER_ERROR_MALFORMED,
                             _("the server's reply answers another request"));

    if (has_text(signer, OID_STATUS, STATUS_PENDING))
        return TRUE;
    if (has_text(signer, OID_STATUS, STATUS_FAILURE))
        return fail_refusal(signer, error);
    if (!has_text(signer, OID_STATUS, STATUS_SUCCESS))
        return enroller_fail(error, ENROLLER_ERROR_MALFORMED,
                             _("the server's reply has no known status"));
    content = scep_message_decrypt(session, envelope, error);
    *certificates = content ? enroller_bundle_read(content, error) : NULL;
    return *certificates != NULL;
}
