/* OpenToken, as its implementations write it: the MAC does not cover the payload's length, and
 * the base64 is URL-safe. */
#pragma once

#include "base/base.h"

#define ONCD_OPENTOKEN_MAX_PAYLOAD ((gsize) 256 * 1024)

typedef enum {
    ONCD_OPENTOKEN_NULL, /* neither encrypts nor authenticates */
    ONCD_OPENTOKEN_AES_256,
    ONCD_OPENTOKEN_AES_128,
    ONCD_OPENTOKEN_3DES,
} OncdOpenTokenSuite;

typedef struct {
    OncdOpenTokenSuite suite;
    GBytes *mac; /* identifies the token, however it is encoded */
    GBytes *iv;
    GBytes *key_info; /* never show it: some encoders put the key there */
    GBytes *ciphertext;
} OncdOpenToken;

/* Reads what needs no key. ONC_ERROR_NOT_FOUND means that this is no OpenToken at all. */
OncdOpenToken *oncd_opentoken_parse(const char *text, gsize length, GError **error);
void oncd_opentoken_free(OncdOpenToken *token);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncdOpenToken, oncd_opentoken_free)

const char *oncd_opentoken_suite_name(OncdOpenTokenSuite suite);

/* The key that the usual libraries derive from a password. */
GBytes *oncd_opentoken_derive_key(OncdOpenTokenSuite suite, const char *password);

/* The payload. Every failure is the same ONC_ERROR_PASSPHRASE. The null suite ignores `key`. */
GBytes *oncd_opentoken_decrypt(const OncdOpenToken *token, GBytes *key, GError **error);

/* The same with a secret that is either a password or a key in base64. */
GBytes *oncd_opentoken_unlock(const OncdOpenToken *token, const char *secret, GError **error);

/* `key_info` may be NULL. */
OncSecret *oncd_opentoken_encode(OncdOpenTokenSuite suite, GBytes *key, GBytes *key_info,
                                 GBytes *payload, GError **error);
