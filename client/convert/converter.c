/* Building the document, and the findings about its source. */
#include <glib/gi18n-lib.h>

#include "base/text.h"
#include "convert/converter-private.h"
#include "onc/document.h"
#include "onc/envelope.h"

#define MAX_FINDINGS 1000
#define NETWORKS "NetworkConfigurations"

static void
realm_free(gpointer data)
{
    ConvertRealm *realm = data;

    g_free(realm->realm);
    g_free(realm);
}

static GHashTable *
lines_new(void)
{
    return g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
}

/* A browser calls the second download of "acme.ovpn" "acme (1).ovpn" or "acme(1).ovpn". */
static char *
name_from_path(const char *path)
{
    g_autofree char *base = path ? g_filename_display_basename(path) : g_strdup("");
    g_autoptr(GRegex) ending = g_regex_new("(?<=.)( ?\\(\\d+\\))?(\\.[\\w-]+)?\\z", 0, 0, NULL);

    return g_regex_replace_literal(ending, base, -1, 0, "", 0, NULL);
}

Converter *
converter_new(const char *format, const ConvertOptions *options)
{
    Converter *self = g_new0(Converter, 1);
    ConvertResult *result = self->result = g_new0(ConvertResult, 1);

    self->format = format;
    self->options = options;
    self->file_name = name_from_path(options->path);
    self->network_lines = lines_new();
    self->network_certificates = json_object();
    self->guids = onc_string_set_new();
    self->certificates = converter_certificates_new();
    self->rounds_left = ONC_MAX_TOTAL_ROUNDS;
    result->document = json_pack("{ss}", "Type", "UnencryptedConfiguration");
    result->findings = onc_findings_new();
    result->files = g_ptr_array_new_with_free_func(g_free);
    result->realms = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, realm_free);
    result->lines = lines_new();
    return self;
}

/* The rest of a file is of no use once all its networks are refused. */
static gboolean
is_usable(const Converter *self)
{
    const ConvertResult *result = self->result;

    if (self->failed || result->needs_passphrase)
        return FALSE;
    return json_object_get(result->document, NETWORKS) ||
           !onc_findings_first(result->findings, ONC_SEVERITY_ERROR);
}

static int
compare_lines(gconstpointer a, gconstpointer b)
{
    guint first = (*(OncFinding *const *) a)->line, second = (*(OncFinding *const *) b)->line;

    return (first > second) - (first < second);
}

ConvertResult *
converter_finish(Converter *self)
{
    ConvertResult *result = self->result;

    if (self->network)
        converter_end_network(self);
    if (self->entries == 0 && is_usable(self))
        converter_refuse(self, 0, _("the file describes no network and no certificate"));
    if (!is_usable(self))
        json_decref(g_steal_pointer(&result->document));
    g_ptr_array_sort(result->findings, compare_lines);
    g_free(self->file_name);
    g_hash_table_unref(self->network_lines);
    json_decref(self->network_certificates);
    g_hash_table_unref(self->guids);
    g_hash_table_unref(self->certificates);
    g_free(self);
    return result;
}

const ConvertOptions *
converter_options(const Converter *self)
{
    return self->options;
}

const char *
converter_file_name(const Converter *self)
{
    return self->file_name;
}

OncSecret *
converter_decode(Converter *self, GBytes *bytes)
{
    OncSecret *text = onc_text_decode(bytes, self->result->findings);

    self->failed |= !text;
    return text;
}

static void
exceed_limit(Converter *self, const char *message)
{
    if (!self->is_over_limit)
        onc_findings_add(self->result->findings, ONC_SEVERITY_ERROR, "limit", NULL, NULL, "%s",
                         message);
    self->is_over_limit = self->failed = TRUE;
}

G_GNUC_PRINTF(5, 0)
static void
notev(Converter *self, OncSeverity severity, const char *code, guint line, const char *format,
      va_list args)
{
    OncFinding *finding;

    if (severity == ONC_SEVERITY_ERROR)
        *(self->network ? &self->network_failed : &self->failed) = TRUE;
    if (self->result->findings->len >= MAX_FINDINGS) {
        exceed_limit(self, _("the file has too many faults and unknown options to list"));
        return;
    }
    finding = onc_findings_addv(self->result->findings, severity, code, NULL,
                                onc_json_string(self->network, "Name"), format, args);
    finding->line = line;
    finding->column = line ? 1 : 0;
}

void
converter_note(Converter *self, OncSeverity severity, const char *code, guint line,
               const char *format, ...)
{
    va_list args;

    va_start(args, format);
    notev(self, severity, code, line, format, args);
    va_end(args);
}

void
converter_broken(Converter *self, guint line, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    notev(self, ONC_SEVERITY_ERROR, "broken-source", line, format, args);
    va_end(args);
}

void
converter_refuse(Converter *self, guint line, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    notev(self, ONC_SEVERITY_ERROR, "not-convertible", line, format, args);
    va_end(args);
}

static void
leave_out(Converter *self, OncSeverity severity, guint line, const char *what, const char *why)
{
    converter_note(self, severity, "not-converted", line, _("%s is left out: %s"), what,
                   why ? why : _("oncd has no such setting"));
}

void
converter_drop(Converter *self, guint line, const char *what, const char *why)
{
    leave_out(self, ONC_SEVERITY_WARNING, line, what, why);
}

void
converter_mention(Converter *self, guint line, const char *what, const char *why)
{
    leave_out(self, ONC_SEVERITY_INFO, line, what, why);
}

void
converter_lose_check(Converter *self, guint line, const char *what, const char *why)
{
    converter_note(self, ONC_SEVERITY_ERROR, "check-lost", line,
                   _("%s checks the server, and the network is not set up without that check: %s"),
                   what, why ? why : _("oncd has no such setting"));
}

gboolean
converter_has_failed(const Converter *self)
{
    return self->failed || self->network_failed;
}

char *
converter_make_guid(const Converter *self, const char *identity)
{
    g_autofree char *digest = onc_sha256_hex(identity, strlen(identity));

    return g_strdup_printf("%s-%.16s", self->format, digest);
}

static json_t *
ensure_array(json_t *object, const char *key)
{
    if (!json_is_array(json_object_get(object, key)))
        json_object_set_new(object, key, json_array());
    return json_object_get(object, key);
}

/* Gives the entry's path. */
static char *
append_entry(Converter *self, const char *list, json_t *entry, guint line)
{
    json_t *array = ensure_array(self->result->document, list);
    char *path = g_strdup_printf("%s[%zu]", list, json_array_size(array));

    if (++self->entries > ONC_MAX_ENTRIES)
        exceed_limit(self, _("the file has more than 10,000 networks and certificates"));
    json_array_append(array, entry);
    g_hash_table_insert(self->result->lines, g_strdup(path), GUINT_TO_POINTER(line));
    return path;
}

void
converter_add_entry(Converter *self, const char *list, json_t *entry, guint line)
{
    g_free(append_entry(self, list, entry, line));
    json_decref(entry);
}

static void
add_certificate(Converter *self, json_t *entry, guint line)
{
    if (g_hash_table_add(self->guids, g_strdup(onc_json_string(entry, "GUID"))))
        g_free(append_entry(self, "Certificates", entry, line));
}

void
converter_keep_certificate(Converter *self, json_t *entry, guint line)
{
    if (self->network)
        json_object_set_new(self->network_certificates, onc_json_string(entry, "GUID"),
                            json_pack("[O I]", entry, (json_int_t) line));
    else
        add_certificate(self, entry, line);
}

json_t *
converter_begin_network(Converter *self, const char *identity, const char *name, const char *type,
                        guint line)
{
    g_autofree char *guid = converter_make_guid(self, identity);
    g_autofree char *valid = g_utf8_make_valid(name, -1);

    self->network = json_pack("{ss ss ss}", "GUID", guid, "Name", valid, "Type", type);
    g_hash_table_insert(self->network_lines, g_strdup(""), GUINT_TO_POINTER(line));
    if (g_hash_table_contains(self->guids, guid))
        converter_refuse(self, line, _("the file describes this network twice; the first counts"));
    return self->network;
}

static void
add_network(Converter *self)
{
    const char *guid = onc_json_string(self->network, "GUID"), *key;
    g_autofree char *path = append_entry(self, NETWORKS, self->network, 0);
    GHashTableIter iter;
    gpointer member, line;
    json_t *pair;

    g_hash_table_add(self->guids, g_strdup(guid));
    g_hash_table_iter_init(&iter, self->network_lines);
    while (g_hash_table_iter_next(&iter, &member, &line))
        g_hash_table_insert(self->result->lines, onc_path_join(path, member), line);
    json_object_foreach (self->network_certificates, key, pair)
        add_certificate(self, json_array_get(pair, 0), json_integer_value(json_array_get(pair, 1)));
    if (self->realm)
        g_hash_table_insert(self->result->realms, g_strdup(guid), g_steal_pointer(&self->realm));
}

void
converter_end_network(Converter *self)
{
    if (!converter_has_failed(self))
        add_network(self);
    else
        self->result->refused++;
    json_decref(g_steal_pointer(&self->network));
    self->network_failed = FALSE;
    g_hash_table_remove_all(self->network_lines);
    json_object_clear(self->network_certificates);
    g_clear_pointer(&self->realm, realm_free);
}

/* The object that holds the last member of the path. "Peers[1]" on the way must exist. */
static json_t *
make_way(json_t *object, const char *path, const char **member)
{
    for (const char *dot; (dot = strchr(path, '.')); path = dot + 1) {
        gsize length = strcspn(path, ".[");
        g_autofree char *key = g_strndup(path, length);

        if (path[length] == '[')
            object = json_array_get(json_object_get(object, key),
                                    g_ascii_strtoull(path + length + 1, NULL, 10));
        else
            object = onc_json_ensure_object(object, key);
    }
    *member = path;
    return object;
}

void
converter_set(Converter *self, const char *path, json_t *value, guint line)
{
    const char *member;
    json_t *object = value ? make_way(self->network, path, &member) : NULL;

    if (!value)
        return;
    json_object_set_new(object, member, value);
    g_hash_table_insert(self->network_lines, g_strdup(path), GUINT_TO_POINTER(line));
}

void
converter_append(Converter *self, const char *path, json_t *value, guint line)
{
    const char *member;
    json_t *object = value ? make_way(self->network, path, &member) : NULL;
    json_t *array = value ? ensure_array(object, member) : NULL;

    if (!value)
        return;
    if (json_array_size(array) == 0)
        g_hash_table_insert(self->network_lines, g_strdup(path), GUINT_TO_POINTER(line));
    g_hash_table_insert(self->network_lines,
                        g_strdup_printf("%s[%zu]", path, json_array_size(array)),
                        GUINT_TO_POINTER(line));
    json_array_append_new(array, value);
}

void
converter_set_realm(Converter *self, const char *realm, gboolean exact)
{
    g_clear_pointer(&self->realm, realm_free);
    self->realm = g_new(ConvertRealm, 1);
    *self->realm = (ConvertRealm){g_strdup(realm), exact};
}
