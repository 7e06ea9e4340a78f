#include "convert/profiles/profile.h"

#include <glib/gi18n-lib.h>

#include "base/file.h"

#define MAX_COUNT 256

/* $NAME, ${NAME}, %Name%, {{name}} and {Name}, as Jamf, Fleet, Apple, Intune and others write. */
#define PLACEHOLDER "\\$[A-Z][A-Z0-9_]{2}|\\$\\{|%[A-Za-z_]{4,64}%|\\{\\{|\\{[A-Z][A-Za-z]{3,64}\\}"

/* A password may hold any of those signs, so it must be a placeholder and nothing else. */
#define WHOLE_PLACEHOLDER                                                                          \
    "^(\\$FLEET_\\w+|\\$[A-Z_]{0,64}(PASSWORD|CHALLENGE|SECRET)[A-Z_]*|\\$\\{\\w+\\}|"             \
    "%[A-Za-z_]{4,}%|\\{\\{[\\w .]+\\}\\})\\z"

void
profile_init(Profile *self, Converter *converter)
{
    *self = (Profile){.converter = converter, .identities = onc_string_set_new()};
}

void
profile_clear(Profile *self)
{
    g_clear_pointer(&self->identities, g_hash_table_unref);
}

gboolean
profile_check_count(Profile *self, guint count, guint line)
{
    if (count > MAX_COUNT)
        converter_note(self->converter, ONC_SEVERITY_ERROR, "limit", line,
                       _("the file is over the limit of %d networks, or of as many items in a "
                         "list"),
                       MAX_COUNT);
    return count <= MAX_COUNT;
}

const char *
profile_claim(Profile *self, const char *identity)
{
    char *unique = g_strdup(identity);

    for (guint number = 2; g_hash_table_contains(self->identities, unique); number++) {
        g_free(unique);
        unique = g_strdup_printf("%s\n%u", identity, number);
    }
    g_hash_table_add(self->identities, unique);
    return unique;
}

gboolean
profile_begin_network(Profile *self, const char *identity, const char *name, const char *type,
                      guint line)
{
    if (self->n_networks > MAX_COUNT || !profile_check_count(self, ++self->n_networks, line))
        return FALSE;
    converter_begin_network(self->converter, profile_claim(self, identity), name, type, line);
    return TRUE;
}

void
profile_set(Profile *self, const char *parent, const char *key, const char *text,
            const Source *node)
{
    g_autofree char *path = onc_path_join(parent, key);

    if (text)
        converter_set(self->converter, path, json_string(text), source_line(node));
}

void
profile_set_flag(Profile *self, const char *parent, const char *key, gboolean flag,
                 const Source *node)
{
    g_autofree char *path = onc_path_join(parent, key);

    converter_set(self->converter, path, json_boolean(flag), source_line(node));
}

static const char *
unless_placeholder(Profile *self, Source *node, const char *text, const char *pattern)
{
    if (!text || !strpbrk(text, "$%{") || !g_regex_match_simple(pattern, text, 0, 0))
        return text;
    converter_note(self->converter, ONC_SEVERITY_WARNING, "placeholder", node->line,
                   _("%s is left out, because it holds a placeholder that a device management "
                     "server would fill in; put the real value in its place"),
                   source_label(node));
    return NULL;
}

const char *
profile_word(Profile *self, Source *node)
{
    return unless_placeholder(self, node, source_word(self->converter, node), PLACEHOLDER);
}

const char *
profile_literal(Profile *self, Source *node)
{
    return unless_placeholder(self, node, source_text(self->converter, node), WHOLE_PLACEHOLDER);
}

static GBytes *
spend(Profile *self, Source *node)
{
    GBytes *bytes = source_bytes(self->converter, node);

    if (!bytes || (self->spent += g_bytes_get_size(bytes)) <= ONC_MAX_FILE_SIZE)
        return bytes;
    converter_note(self->converter, ONC_SEVERITY_ERROR, "limit", node->line,
                   _("with its repeated values written out, the file is larger than the limit of "
                     "16 MiB"));
    return NULL;
}

const char *
profile_add_authority(Profile *self, Source *node, gboolean for_web)
{
    GBytes *bytes = spend(self, node);

    return bytes ? converter_add_authority(self->converter, bytes, for_web, source_label(node),
                                           node->line)
                 : NULL;
}

const char *
profile_add_client(Profile *self, Source *node, const char *password)
{
    GBytes *bytes = spend(self, node);

    return bytes ? converter_add_client(self->converter, bytes, NULL, password, source_label(node),
                                        node->line)
                 : NULL;
}

GPtrArray *
profile_read_certificates(Profile *self, Source *node)
{
    g_autoptr(GError) error = NULL;
    GBytes *bytes = spend(self, node);
    GPtrArray *list = bytes ? oncd_certificate_list_from_bytes(bytes, &error) : NULL;

    if (error)
        converter_broken(self->converter, node->line, "%s: %s", source_label(node), error->message);
    return list;
}

static void
refer_to_authorities(Profile *self, const char *path, const GPtrArray *authorities)
{
    g_autoptr(json_t) guids = json_array();

    ONC_FOREACH (Source, node, authorities) {
        const char *guid = profile_add_authority(self, node, FALSE);

        if (!guid)
            return;
        if (!onc_json_array_has_string(guids, guid)) {
            json_array_append_new(guids, json_string(guid));
            converter_append(self->converter, path, json_string(guid), node->line);
        }
    }
}

void
profile_trust(Profile *self, const char *parent, const GPtrArray *authorities)
{
    g_autofree char *path = onc_path_join(parent, "ServerCARefs");
    gboolean can_vouch = FALSE;

    if (authorities->len == 0 ||
        !profile_check_count(self, authorities->len, source_line(authorities->pdata[0])))
        return;
    for (guint i = 0; i < authorities->len && !can_vouch; i++) {
        g_autoptr(GPtrArray) list = profile_read_certificates(self, authorities->pdata[i]);

        if (!list)
            return;
        ONC_FOREACH (OncdCertificate, certificate, list)
            can_vouch = can_vouch || certificate->is_authority || certificate->self_issued;
    }
    if (can_vouch)
        refer_to_authorities(self, path, authorities);
    else
        source_lose_check(self->converter, authorities->pdata[0],
                          _("it pins the server's own certificate, and only a CA or a self-signed "
                            "certificate can be trusted; give the CA and the server's name"));
}

/* Why a name cannot be matched exactly, or NULL. DomainSuffixMatch is no way out for a wildcard,
 * which stands for one label: it would also admit the domain itself and all that is deeper. */
static const char *
find_obstacle(const char *name)
{
    if (name && strchr(name, '*'))
        return _("a wildcard cannot be matched without admitting more servers; list the servers' "
                 "full names in its place");
    if (!name || name[strspn(name, G_CSET_A_2_Z G_CSET_a_2_z G_CSET_DIGITS "._-")])
        return _("only a DNS name of the server can be matched, and this is none");
    return NULL;
}

/* A server passes with any one of the names, so leaving some of them out admits no further one. */
static void
match_names(Profile *self, const char *eap, const GPtrArray *names)
{
    g_autofree char *path = onc_path_join(eap, "SubjectAlternativeNameMatch");
    g_autoptr(GPtrArray) words = g_ptr_array_new();
    gboolean has_usable = FALSE;

    ONC_FOREACH (Source, node, names) {
        const char *name = profile_word(self, node);

        g_ptr_array_add(words, (char *) name);
        has_usable = has_usable || !find_obstacle(name);
    }
    for (guint i = 0; i < names->len; i++) {
        const char *name = words->pdata[i], *obstacle = find_obstacle(name);
        Source *node = names->pdata[i];

        if (!obstacle)
            converter_append(self->converter, path,
                             json_pack("{ssss}", "Type", "DNS", "Value", name), node->line);
        else if (has_usable)
            source_drop(self->converter, node, obstacle);
        else
            source_lose_check(self->converter, node, obstacle);
    }
}

void
profile_check_server(Profile *self, const char *eap, const GPtrArray *authorities,
                     const GPtrArray *names, guint line)
{
    if (!profile_check_count(self, names->len, line))
        return;
    profile_trust(self, eap, authorities);
    match_names(self, eap, names);
    if (authorities->len > 0)
        profile_set_flag(self, eap, "UseSystemCAs", FALSE, authorities->pdata[0]);
    else if (names->len == 0)
        converter_note(self->converter, ONC_SEVERITY_INFO, "approximated", line,
                       _("the file names no CA and no server, and nobody is asked whether to trust "
                         "one: any server with a certificate from a public CA passes, and no "
                         "other"));
}

void
profile_select_client(Profile *self, const char *eap, const GPtrArray *authorities, guint line)
{
    g_autofree char *path = onc_path_join(eap, "ClientCertPattern.IssuerCARef");

    if (converter_has_failed(self->converter))
        return;
    if (authorities->len == 0) {
        converter_refuse(self->converter, line,
                         _("EAP-TLS needs a client certificate, and the file has neither one nor a "
                           "CA by which to select one"));
        return;
    }
    profile_set(self, eap, "ClientCertType", "Pattern", NULL);
    refer_to_authorities(self, path, authorities);
    converter_note(self->converter, ONC_SEVERITY_WARNING, "approximated", line,
                   _("the file has no client certificate, so the network takes one that the "
                     "server's CA issued; add yours with \"oncctl certificate add\""));
}
