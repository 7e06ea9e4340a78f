/* The certificates that EST, SCEP's GetCACert and commands send, and what else a command prints. */
#include "fuzz.h"
#include "enroller/bundle.h"
#include "enroller/exchange.h"

#define SECRET "challenge-4711"

static void
check_outcome(gboolean succeeded, GError **error)
{
    g_assert_true(succeeded == !*error);
    if (*error) {
        g_assert_true((*error)->domain == ENROLLER_ERROR);
        g_assert_true(g_utf8_validate((*error)->message, -1, NULL));
        g_assert_null(strstr((*error)->message, SECRET));
    }
    g_clear_error(error);
}

/* The seeds end with their root, so that there is a path to find. */
static void
fuzz_verification(const GPtrArray *list)
{
    const OncdCertificate *first = list->pdata[0];
    g_autoptr(GPtrArray) pins = g_ptr_array_new();
    const EnrollerTrust trust = {pins, first->not_before + 3600, first->not_before};
    g_autofree char *key_id = oncd_chain_key_id(first);
    g_autoptr(EnrollerAgents) agents = NULL;
    g_autoptr(GPtrArray) path = NULL;
    GError *error = NULL;

    g_ptr_array_add(pins, list->pdata[list->len - 1]);
    check_outcome(enroller_verify_clock(&trust, &error), &error);
    path = enroller_verify_issued(&trust, list, key_id, pins->pdata[0], &error);
    check_outcome(path != NULL, &error);
    agents = enroller_verify_agents(&trust, list, &error);
    check_outcome(agents != NULL, &error);
    g_assert_true(!agents || oncd_certificate_is_rsa(agents->recipient));
}

static void
fuzz_one(GBytes *input)
{
    g_autoptr(GPtrArray) list = NULL;
    GError *error = NULL;

    enroller_guard_secret(SECRET);
    list = enroller_bundle_read(input, &error);
    check_outcome(list != NULL, &error);
    if (list)
        fuzz_verification(list);

    /* With 0, a command prints such a list. */
    for (int status = 1; status <= 5; status++) {
        g_autoptr(json_t) progress = json_object();
        EnrollerExchange exchange = {.progress = progress};
        gboolean pending = enroller_command_read(&exchange, status, input, &error);

        check_outcome(pending, &error);
        g_assert_true(pending == (onc_json_string(progress, "cookie") != NULL));
    }
}
