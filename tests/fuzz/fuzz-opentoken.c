/* The input as a token's text, as its bytes, and as its payload. */
#include "fuzz.h"
#include "signed/claims.h"
#include "signed/encoding.h"
#include "signed/opentoken.h"

/* The key of the seeds' password. */
static GBytes *
key_for(OncdOpenTokenSuite suite)
{
    static GBytes *keys[ONCD_OPENTOKEN_3DES + 1];

    if (!keys[suite])
        keys[suite] = oncd_opentoken_derive_key(suite, "password");
    return keys[suite];
}

static GBytes *
decode(const char *text, gsize length)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(OncdOpenToken) token = oncd_opentoken_parse(text, length, &error);
    GBytes *payload = token ? oncd_opentoken_decrypt(token, key_for(token->suite), &error) : NULL;

    g_assert_true(!payload != !error);
    return payload;
}

static void
fuzz_claims(const json_t *claims, OncdOpenTokenSuite suite)
{
    g_autoptr(GBytes) payload = oncd_claims_format(claims, NULL);
    g_autofree char *text = oncd_opentoken_encode(suite, key_for(suite), NULL, payload, NULL);
    g_autoptr(GBytes) decoded = decode(text, strlen(text));
    g_autoptr(json_t) again = oncd_claims_parse(decoded, NULL);
    OncdClaimTimes times;

    g_assert_true(json_equal(claims, again));
    oncd_claims_check_times(claims, 0, &times, NULL);
}

static void
fuzz_one(GBytes *input)
{
    g_autofree char *encoded = oncd_base64_encode(input);
    g_autoptr(json_t) claims = oncd_claims_parse(input, NULL);

    g_bytes_unref(decode(g_bytes_get_data(input, NULL), g_bytes_get_size(input)));
    g_bytes_unref(decode(encoded, strlen(encoded)));
    if (claims)
        fuzz_claims(claims, g_bytes_get_size(input) % (ONCD_OPENTOKEN_3DES + 1));
}
