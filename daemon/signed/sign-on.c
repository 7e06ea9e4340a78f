#include "signed/sign-on.h"

#include <glib/gi18n-lib.h>

#include "base/text.h"
#include "base/write.h"
#include "signed/claims.h"
#include "signed/encoding.h"
#include "signed/opentoken.h"

#define FORMAT_VERSION 1
#define MAX_USED_TOKENS 10000
#define MAX_NAME_LENGTH 254

void
oncd_sign_on_free(OncdSignOn *sign_on)
{
    g_free(sign_on->login_id);
    g_free(sign_on->login_email);
    g_free(sign_on);
}

static GPtrArray *
read_secrets(const OncdMachine *machine, GError **error)
{
    g_autofree char *folder = oncd_machine_path(machine, ONCD_TOKEN_KEY_DIR);
    g_auto(GStrv) names = onc_file_list(folder, NULL, error);
    g_autoptr(GPtrArray) secrets = g_ptr_array_new_with_free_func(onc_secret_free);

    if (names && !names[0])
        onc_fail(error, ONC_ERROR_NOT_FOUND,
                 _("this machine takes no tokens; an administrator must put their key in %s"),
                 ONCD_TOKEN_KEY_DIR);
    for (char **name = names; name && *name; name++) {
        g_autofree char *path = g_build_filename(folder, *name, NULL);
        g_autoptr(GError) cause = NULL;
        g_autoptr(OncSecret) secret = onc_file_read_line(path, ONC_FILE_ROOT_READS, &cause);

        if (!secret || !secret[0]) {
            onc_fail(error, ONC_ERROR_FAILED, "%s: %s", path,
                     cause ? cause->message : _("the first line must be a key or a password"));
            return NULL;
        }
        g_ptr_array_add(secrets, g_steal_pointer(&secret));
    }
    return secrets->len > 0 ? g_steal_pointer(&secrets) : NULL;
}

static json_t *
read_claims(const OncdOpenToken *token, const GPtrArray *secrets, GError **error)
{
    if (token->suite == ONCD_OPENTOKEN_NULL) {
        onc_fail(error, ONC_ERROR_INVALID,
                 _("the token has the null cipher suite, with which anybody can make one; have "
                   "the sign-on service use AES"));
        return NULL;
    }
    ONC_FOREACH (OncSecret, secret, secrets) {
        g_autoptr(GBytes) payload = NULL;

        g_clear_error(error);
        if ((payload = oncd_opentoken_unlock(token, secret, error)))
            return oncd_claims_parse(payload, error);
    }
    return NULL;
}

static gboolean
check_times(const json_t *claims, gint64 now, OncdClaimTimes *times, GError **error)
{
    if (!oncd_claims_check_times(claims, now, times, error))
        return FALSE;
    if (times->not_before == G_MININT64 || times->not_on_or_after == G_MAXINT64)
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("the token must have both not-before and not-on-or-after"));
    return oncd_time_check_period(_("the token's session"), times->not_before, times->renew_until,
                                  now, error);
}

static gboolean
is_name(const char *text)
{
    g_autofree char *printable = onc_printable(text);

    return text && text[0] && text[0] != '@' && !g_str_has_suffix(text, "@") &&
           strlen(text) <= MAX_NAME_LENGTH && g_str_equal(text, printable);
}

static gboolean
read_names(const json_t *claims, OncdSignOn *sign_on, GError **error)
{
    const char *subject;
    const char *email;
    const char *at;

    if (!oncd_claims_get(claims, "subject", &subject, error))
        return FALSE;
    if (!is_name(subject))
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("the token's subject must be a user's name or address"));
    at = strrchr(subject, '@');
    email = subject;
    if (!at && !oncd_claims_get(claims, "email", &email, error))
        return FALSE;
    if (email && (!is_name(email) || !strchr(email, '@')))
        return onc_fail(error, ONC_ERROR_INVALID, _("the token's email is not an address"));
    sign_on->login_id = at ? g_strndup(subject, at - subject) : g_strdup(subject);
    sign_on->login_email = g_strdup(email);
    return TRUE;
}

/* The record of used tokens has each one's expiry, until that has passed. Then "forgotten_until"
 * stands in for it, so that setting the clock back does not revive it. */

static json_t *
load_used(const char *path, GError **error)
{
    g_autoptr(GError) cause = NULL;
    g_autoptr(GBytes) bytes = onc_file_read(path, ONC_FILE_ROOT_WRITES, &cause);
    g_autoptr(json_t) record = NULL;

    if (g_error_matches(cause, G_FILE_ERROR, G_FILE_ERROR_NOENT))
        return json_pack("{s:i s:i s:{}}", "version", FORMAT_VERSION, "forgotten_until", 0, "used");
    if (bytes)
        record = json_loadb(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes), 0, NULL);
    if (onc_json_int(record, "version") == FORMAT_VERSION &&
        json_is_integer(json_object_get(record, "forgotten_until")) &&
        json_is_object(json_object_get(record, "used")))
        return g_steal_pointer(&record);
    onc_fail(error, ONC_ERROR_FAILED, "%s: %s", path,
             cause ? cause->message
                   : _("the file is damaged or from a newer oncd; an administrator must remove it "
                       "once the tokens used so far have expired"));
    return NULL;
}

static void
forget_expired(json_t *record, gint64 now)
{
    json_t *used = json_object_get(record, "used");
    json_t *until = json_object_get(record, "forgotten_until");
    const char *id;
    json_t *expiry;
    void *next;

    json_object_foreach_safe (used, next, id, expiry) {
        if (json_integer_value(expiry) > now)
            continue;
        json_integer_set(until, MAX(json_integer_value(until), json_integer_value(expiry)));
        json_object_del(used, id);
    }
}

static gboolean
use_once(const OncdMachine *machine, const OncdOpenToken *token, gint64 expiry, gint64 now,
         GError **error)
{
    g_autofree char *path = oncd_machine_path(machine, ONCD_USED_TOKENS_FILE);
    g_autofree char *id =
        onc_sha256_hex(g_bytes_get_data(token->mac, NULL), g_bytes_get_size(token->mac));
    g_autoptr(json_t) record = load_used(path, error);
    json_t *used = json_object_get(record, "used");
    g_autofree char *text = NULL;

    if (!record)
        return FALSE;
    if (json_object_get(used, id))
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("the token was used already; sign on again for a new one"));
    if (expiry <= onc_json_int(record, "forgotten_until"))
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("the token had expired before this machine's clock was set back; set the "
                          "clock, and sign on again"));
    forget_expired(record, now);
    if (json_object_size(used) >= MAX_USED_TOKENS)
        return onc_fail(error, ONC_ERROR_LIMIT,
                        _("the limit of %d used tokens that have not expired is reached; try "
                          "again later"),
                        MAX_USED_TOKENS);
    json_object_set_new(used, id, json_integer(expiry));
    text = onc_json_dump(record, JSON_COMPACT);
    return oncd_write_file(path, text, -1, 0600, error);
}

OncdSignOn *
oncd_sign_on_redeem(const OncdMachine *machine, const char *text, gint64 now, GError **error)
{
    g_autoptr(GPtrArray) secrets = read_secrets(machine, error);
    g_autoptr(OncdOpenToken) token =
        secrets ? oncd_opentoken_parse(text, strlen(text), error) : NULL;
    g_autoptr(json_t) claims = token ? read_claims(token, secrets, error) : NULL;
    g_autoptr(OncdSignOn) sign_on = g_new0(OncdSignOn, 1);
    OncdClaimTimes times;

    if (!claims || !check_times(claims, now, &times, error) ||
        !read_names(claims, sign_on, error) ||
        !use_once(machine, token, times.not_on_or_after, now, error))
        return NULL;
    sign_on->until = times.renew_until;
    return g_steal_pointer(&sign_on);
}
