#include "translate/expand.h"

#include <glib/gi18n-lib.h>

#include "onc/schema.h"
#include "translate/password.h"

/* In one field. It bounds how much a text can grow. */
#define MAX_EXPANSIONS 100

typedef enum {
    FROM_LOGIN,
    FROM_DEVICE,
    FROM_CLIENT,
} Source;

/* The field that is being expanded. */
typedef struct {
    OncdDraft *draft;
    const char *path;
    const OncdCertificate *client;
} Field;

typedef struct {
    const char *name;
    Source source;
    char *(*get)(const Field *field);
    const char *sample; /* for a check */
    const char *remedy;
} Variable;

/* ${NAME}, ${NAME,start} or ${NAME,start,count}. */
typedef struct {
    const Variable *variable;
    guint64 start;
    guint64 count;
} Placeholder;

static const OncdUser *
find_user(const Field *field)
{
    const OncdDraft *draft = field->draft;

    return draft->owner ? g_hash_table_lookup(draft->machine->users, draft->owner) : NULL;
}

/* A draft without a network is a request, in which the machine vouches for the name. */
static char *
get_login_id(const Field *field)
{
    const OncdUser *user = find_user(field);

    return user ? g_strdup(field->draft->network ? user->login_id : user->proven_id) : NULL;
}

static char *
get_login_email(const Field *field)
{
    const OncdUser *user = find_user(field);

    return user ? g_strdup(field->draft->network ? user->login_email : user->proven_email) : NULL;
}

static char *
get_serial_number(const Field *field)
{
    return g_strdup(field->draft->machine->serial_number);
}

static char *
get_asset_id(const Field *field)
{
    return g_strdup(field->draft->machine->asset_id);
}

static char *
get_email(const Field *field)
{
    return oncd_certificate_email(field->client);
}

static char *
get_upn(const Field *field)
{
    return oncd_certificate_upn(field->client);
}

static char *
get_common_name(const Field *field)
{
    return oncd_certificate_common_name(field->client);
}

static const Variable variables[] = {
    {"LOGIN_ID", FROM_LOGIN, get_login_id, "user", N_("it is known once the user logs in")},
    {"LOGIN_EMAIL", FROM_LOGIN, get_login_email, "user@example.com",
     N_("it needs an e-mail address in the user's account, or Domain under [Login] in oncd.conf")},
    {"DEVICE_SERIAL_NUMBER", FROM_DEVICE, get_serial_number, "serial",
     N_("it needs a serial number in the firmware, or SerialNumber under [Device] in oncd.conf")},
    {"DEVICE_ASSET_ID", FROM_DEVICE, get_asset_id, "asset",
     N_("it needs an asset tag in the firmware, or AssetId under [Device] in oncd.conf")},
    {"CERT_SAN_EMAIL", FROM_CLIENT, get_email, "user@example.com",
     N_("it needs a client certificate with an e-mail address among its alternative names")},
    {"CERT_SAN_UPN", FROM_CLIENT, get_upn, "user@example.com",
     N_("it needs a client certificate with a user principal name among its alternative names")},
    {"CERT_SUBJECT_COMMON_NAME", FROM_CLIENT, get_common_name, "user",
     N_("it needs a client certificate whose subject has a common name")},
};

static const char *
skip_spaces(const char *text)
{
    while (g_ascii_isspace(*text))
        text++;
    return text;
}

/* Reads ",number" if that comes next. NULL if it is malformed. */
static const char *
parse_number(const char *text, guint64 *number)
{
    char *end;

    if (!text || *text != ',')
        return text;
    text = skip_spaces(text + 1);
    if (!g_ascii_isdigit(*text))
        return NULL;
    *number = g_ascii_strtoull(text, &end, 10);
    return skip_spaces(end);
}

/* `text` starts with "${". Returns what follows the placeholder, or NULL if this is none. */
static const char *
parse_placeholder(const char *text, Placeholder *placeholder)
{
    *placeholder = (Placeholder){.count = G_MAXUINT64};
    for (gsize i = 0; i < G_N_ELEMENTS(variables); i++) {
        gsize length = strlen(variables[i].name);
        const char *rest;

        if (strncmp(text + 2, variables[i].name, length) != 0)
            continue;
        placeholder->variable = &variables[i];
        rest = parse_number(skip_spaces(text + 2 + length), &placeholder->start);
        rest = parse_number(rest, &placeholder->count);
        return rest && *rest == '}' ? rest + 1 : NULL;
    }
    return NULL;
}

static const char *
skip_characters(const char *text, guint64 count)
{
    for (; count > 0 && *text; count--)
        text = g_utf8_next_char(text);
    return text;
}

/* Why the variable means nothing in this field, or NULL if it does. */
static const char *
misplaced(const Field *field, const Variable *variable)
{
    const OncdDraft *draft = field->draft;
    gboolean is_private = draft->origin == ONC_ORIGIN_IMPORT
                              ? draft->owner != NULL
                              : draft->origin == ONC_ORIGIN_USER_POLICY;

    if (variable->source == FROM_CLIENT)
        return field->client ? NULL : _("it needs a client certificate, and none is selected here");

    /* A file that is only checked may be imported either way. */
    if (draft->machine->kind == ONCD_MACHINE_ANY && draft->origin == ONC_ORIGIN_IMPORT)
        return NULL;
    if (variable->source == FROM_LOGIN)
        return is_private ? NULL : _("it works only in user policy and in a user's own import");
    return is_private ? _("it works only in device policy and in an import with --system") : NULL;
}

static void report(const Field *field, OncSeverity severity, const char *code, const char *format,
                   ...) G_GNUC_PRINTF(4, 5);

static void
report(const Field *field, OncSeverity severity, const char *code, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    onc_findings_addv(field->draft->findings, severity, code, field->path,
                      field->draft->entry->name, format, args);
    va_end(args);
}

static gboolean
is_assumed(const Field *field, const Variable *variable)
{
    return field->draft->machine->kind == ONCD_MACHINE_ANY &&
           (variable->source != FROM_CLIENT || field->client == oncd_certificate_stand_in());
}

static const char *
find_remedy(const Field *field, const Variable *variable)
{
    if (!field->draft->network && variable->get == get_login_email)
        return _("it needs Domain under [Login] in oncd.conf, or a sign-on token");
    return _(variable->remedy);
}

static OncdVerdict
append_value(const Field *field, const Placeholder *placeholder, GString *out)
{
    const Variable *variable = placeholder->variable;
    g_autofree char *value = NULL;
    const char *from;

    if (is_assumed(field, variable)) {
        report(field, ONC_SEVERITY_INFO, "needs-value",
               field->draft->network ? _("the network will wait for ${%s}: %s")
                                     : _("the request will wait for ${%s}: %s"),
               variable->name, find_remedy(field, variable));
        g_string_append(out, variable->sample);
        return ONCD_VERDICT_READY;
    }
    value = variable->get(field);
    if (!value) {
        report(field, ONC_SEVERITY_WARNING, "unknown-value", _("waiting for ${%s}: %s"),
               variable->name, find_remedy(field, variable));
        return ONCD_VERDICT_WAITING;
    }
    from = skip_characters(value, placeholder->start);
    g_string_append_len(out, from, skip_characters(from, placeholder->count) - from);
    return ONCD_VERDICT_READY;
}

static void
warn_not_expanded(const Field *field, const char *start, const char *why)
{
    gsize length = MIN(strcspn(start, "}") + 1, (gsize) (skip_characters(start, 40) - start));

    /* As text in a request, it would give every machine a certificate for the same name. */
    if (field->draft->network)
        report(field, ONC_SEVERITY_WARNING, "not-expanded", _("\"%.*s\" stays as text: %s"),
               (int) length, start, why);
    else
        report(field, ONC_SEVERITY_ERROR, "not-expanded",
               _("nothing is requested, since \"%.*s\" cannot be expanded: %s"), (int) length,
               start, why);
}

/* A value is never searched for further placeholders. */
static OncdVerdict
expand_string(const Field *field, json_t *object, const char *key)
{
    const char *text = onc_json_string(object, key);
    g_autoptr(GString) out = g_string_new(NULL);
    gboolean warned = FALSE;
    guint count = 0;

    for (const char *start; (start = strstr(text, "${"));) {
        Placeholder placeholder;
        const char *end = parse_placeholder(start, &placeholder);
        const char *why = _("it is no known expansion, or its range is malformed");

        if (end)
            why = count < MAX_EXPANSIONS ? misplaced(field, placeholder.variable)
                                         : _("a field may hold at most 100 expansions");
        g_string_append_len(out, text, start - text);
        if (!end || why) {
            if (!warned)
                warn_not_expanded(field, start, why);
            warned = TRUE;
            g_string_append(out, "${");
            text = start + 2;
            continue;
        }
        text = end;
        count++;
        if (append_value(field, &placeholder, out) != ONCD_VERDICT_READY)
            return ONCD_VERDICT_WAITING;
    }
    g_string_append(out, text);
    json_object_set_new(object, key, json_string(out->str));
    return ONCD_VERDICT_READY;
}

static gboolean
has_placeholder(const json_t *value)
{
    const char *key;
    json_t *member;

    if (json_is_string(value))
        return strstr(json_string_value(value), "${") != NULL;
    json_object_foreach ((json_t *) value, key, member) {
        if (has_placeholder(member))
            return TRUE;
    }
    return FALSE;
}

/* That of the object itself, else the network's: L2TP's user name may come from IPsec's client. */
static const OncdCertificate *
client_for(const OncdDraft *draft, const char *path)
{
    const OncdCertificate *client = g_hash_table_lookup(draft->clients, path ? path : "");

    return client ? client : g_hash_table_lookup(draft->clients, "VPN.IPsec");
}

static OncdVerdict
expand_object(OncdDraft *draft, const OncType *type, json_t *object, const char *path)
{
    OncdVerdict verdict = ONCD_VERDICT_READY;
    const char *key;
    json_t *member;

    json_object_foreach (object, key, member) {
        const OncField *known = has_placeholder(member) ? onc_type_field(type, key) : NULL;
        g_autofree char *member_path = NULL;
        OncdVerdict result = ONCD_VERDICT_READY;

        if (!known || g_str_equal(key, "ClientCertPattern"))
            continue;
        member_path = onc_path_join(path, key);
        if (known->type)
            result = expand_object(draft, known->type, member, member_path);
        else if (known->flags & ONC_FIELD_EXPANDS)
            result =
                expand_string(&(Field){draft, member_path, client_for(draft, path)}, object, key);
        else if (g_str_equal(key, "Password"))
            oncd_draft_check_password(draft, member_path);
        verdict = MAX(verdict, result);
    }
    return verdict;
}

OncdVerdict
oncd_draft_expand(OncdDraft *draft)
{
    return expand_object(draft, &onc_type_network, draft->network, NULL);
}

static OncdVerdict
expand_names(OncdDraft *draft, json_t *names, const char *path)
{
    const char *key;
    json_t *member;

    json_object_foreach (names, key, member) {
        g_autofree char *member_path = NULL;
        Field field = {.draft = draft};

        if (!json_is_string(member) || !has_placeholder(member))
            continue;
        field.path = member_path = onc_path_join(path, key);
        if (expand_string(&field, names, key) != ONCD_VERDICT_READY)
            return ONCD_VERDICT_WAITING;

        /* An empty name would match every certificate. */
        if (!*onc_json_string(names, key)) {
            report(&field, ONC_SEVERITY_WARNING, "unknown-value",
                   _("waiting, since this expands to nothing; check the range"));
            return ONCD_VERDICT_WAITING;
        }
    }
    return ONCD_VERDICT_READY;
}

OncdVerdict
oncd_draft_expand_pattern(OncdDraft *draft, json_t *pattern, const char *path)
{
    const char *key;
    json_t *names;

    json_object_foreach (pattern, key, names) {
        g_autofree char *names_path = NULL;

        if (!has_placeholder(names))
            continue;
        names_path = onc_path_join(path, key);
        if (expand_names(draft, names, names_path) != ONCD_VERDICT_READY)
            return ONCD_VERDICT_WAITING;
    }
    return ONCD_VERDICT_READY;
}

OncdVerdict
oncd_draft_expand_profile(OncdDraft *draft, json_t *profile)
{
    OncdVerdict verdict = expand_names(draft, json_object_get(profile, "Subject"), "Subject");
    json_t *name;
    size_t i;

    json_array_foreach (json_object_get(profile, "SubjectAlternativeNames"), i, name) {
        g_autofree char *path = g_strdup_printf("SubjectAlternativeNames[%zu]", i);

        if (verdict == ONCD_VERDICT_READY)
            verdict = expand_names(draft, name, path);
    }
    if (verdict == ONCD_VERDICT_READY && json_object_get(profile, "Username"))
        verdict = expand_string(&(Field){draft, "Username", NULL}, profile, "Username");
    return onc_findings_first(draft->findings, ONC_SEVERITY_ERROR) ? ONCD_VERDICT_REFUSED : verdict;
}
