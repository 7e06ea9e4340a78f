/* The files of wg-quick, as wg(8) and wg-quick(8) describe them. */
#include <glib/gi18n-lib.h>

#include "convert/lines.h"

#define WIREGUARD "VPN.WireGuard"

typedef enum {
    SECTION_NONE,
    SECTION_INTERFACE,
    SECTION_PEER,
} Section;

/* A line that opens a section has no key. */
typedef struct {
    Section section;
    const char *key;
    const char *value;
    guint line;
} Setting;

typedef struct {
    Converter *converter;
    json_t *network;
    guint peers;
    gboolean is_full;
    GString *allowed; /* of the last peer, whose AllowedIPs lines add up */
} Tunnel;

typedef struct Key Key;

struct Key {
    Section section;
    const char *name;
    void (*apply)(Tunnel *tunnel, const Key *key, const Setting *setting); /* NULL: no effect */
    const char *field;
};

static void
set(Tunnel *tunnel, const Key *key, json_t *value, guint line)
{
    g_autofree char *path =
        key->section == SECTION_PEER
            ? g_strdup_printf(WIREGUARD ".Peers[%u].%s", tunnel->peers - 1, key->field)
            : g_strdup(key->field);

    converter_set(tunnel->converter, path, value, line);
}

static void
apply_text(Tunnel *tunnel, const Key *key, const Setting *setting)
{
    set(tunnel, key, json_string(setting->value), setting->line);
}

static void
apply_number(Tunnel *tunnel, const Key *key, const Setting *setting)
{
    const char *text = g_ascii_strcasecmp(setting->value, "off") == 0 ? "0" : setting->value;

    set(tunnel, key, convert_number(tunnel->converter, text, key->name, setting->line),
        setting->line);
}

static GStrv
split_list(const char *text)
{
    GStrv items = g_strsplit_set(text, ", \t\v\f", -1);
    char **out = items;

    for (char **item = items; *item; item++) {
        if (**item)
            *out++ = *item;
        else
            g_free(*item);
    }
    *out = NULL;
    return items;
}

static void
apply_addresses(Tunnel *tunnel, const Key *key, const Setting *setting)
{
    g_auto(GStrv) items = split_list(setting->value);

    for (char **item = items; *item; item++)
        converter_append(tunnel->converter, key->field, json_string(*item), setting->line);
}

static void
apply_allowed(Tunnel *tunnel, const Key *key, const Setting *setting)
{
    g_auto(GStrv) items = split_list(setting->value);

    for (char **item = items; *item; item++)
        g_string_append_printf(tunnel->allowed, "%s%s", tunnel->allowed->len ? "," : "", *item);
    tunnel->is_full |= g_strv_contains((const char *const *) items, "0.0.0.0/0");
    set(tunnel, key, json_string(""), setting->line);
}

/* Whatever is no address is a search domain. */
static void
apply_dns(Tunnel *tunnel, const Key *key, const Setting *setting)
{
    g_auto(GStrv) items = split_list(setting->value);

    for (char **item = items; *item; item++) {
        gboolean is_server = strchr(*item, ':') || !(*item)[strspn(*item, "0123456789.")];

        converter_append(tunnel->converter,
                         is_server ? "StaticIPConfig.NameServers" : "StaticIPConfig.SearchDomains",
                         json_string(*item), setting->line);
        if (is_server)
            converter_set(tunnel->converter, "NameServersConfigType", json_string("Static"),
                          setting->line);
    }
}

static gboolean
is_one_of(const Setting *setting, const char *first, const char *second)
{
    return g_ascii_strcasecmp(setting->value, first) == 0 ||
           g_ascii_strcasecmp(setting->value, second) == 0;
}

static void
drop_command(Tunnel *tunnel, const Key *key, const Setting *setting)
{
    converter_drop(tunnel->converter, setting->line, key->name,
                   _("oncd runs no command from a file; if this one is a kill switch, traffic is "
                     "not blocked while the tunnel is down"));
}

static void
drop_table(Tunnel *tunnel, const Key *key, const Setting *setting)
{
    if (!is_one_of(setting, "auto", "main"))
        converter_drop(tunnel->converter, setting->line, key->name,
                       _("all of AllowedIPs is routed through the tunnel"));
}

static void
drop_mark(Tunnel *tunnel, const Key *key, const Setting *setting)
{
    if (!is_one_of(setting, "off", "0"))
        converter_drop(tunnel->converter, setting->line, key->name,
                       _("firewall and routing rules that expect this mark do not match"));
}

static void
drop_port(Tunnel *tunnel, const Key *key, const Setting *setting)
{
    if (!g_str_equal(setting->value, "0"))
        converter_mention(
            tunnel->converter, setting->line, key->name,
            _("the tunnel uses a free port, so this machine must call its peers first"));
}

static const Key keys[] = {
    {SECTION_INTERFACE, "PrivateKey", apply_text, WIREGUARD ".PrivateKey"},
    {SECTION_INTERFACE, "Address", apply_addresses, WIREGUARD ".IPAddresses"},
    {SECTION_INTERFACE, "DNS", apply_dns, NULL},
    {SECTION_INTERFACE, "MTU", apply_number, "StaticIPConfig.MTU"},
    {SECTION_INTERFACE, "ListenPort", drop_port, NULL},
    {SECTION_INTERFACE, "FwMark", drop_mark, NULL},
    {SECTION_INTERFACE, "Table", drop_table, NULL},
    {SECTION_INTERFACE, "PreUp", drop_command, NULL},
    {SECTION_INTERFACE, "PostUp", drop_command, NULL},
    {SECTION_INTERFACE, "PreDown", drop_command, NULL},
    {SECTION_INTERFACE, "PostDown", drop_command, NULL},
    {SECTION_INTERFACE, "SaveConfig", NULL, NULL},
    {SECTION_PEER, "PublicKey", apply_text, "PublicKey"},
    {SECTION_PEER, "PresharedKey", apply_text, "PresharedKey"},
    {SECTION_PEER, "AllowedIPs", apply_allowed, "AllowedIPs"},
    {SECTION_PEER, "Endpoint", apply_text, "Endpoint"},
    {SECTION_PEER, "PersistentKeepalive", apply_number, "PersistentKeepalive"},
};

static void
end_peer(Tunnel *tunnel)
{
    json_t *peers = onc_json_lookup(tunnel->network, WIREGUARD ".Peers");

    if (tunnel->allowed->len > 0)
        onc_json_set_string(json_array_get(peers, tunnel->peers - 1), "AllowedIPs",
                            tunnel->allowed->str);
    g_string_truncate(tunnel->allowed, 0);
}

static void
apply_setting(Tunnel *tunnel, const Setting *setting)
{
    const Key *misplaced = NULL;

    if (!setting->key && setting->section == SECTION_PEER) {
        end_peer(tunnel);
        converter_append(tunnel->converter, WIREGUARD ".Peers", json_object(), setting->line);
        tunnel->peers++;
    }
    if (!setting->key)
        return;
    for (const Key *key = keys; key < keys + G_N_ELEMENTS(keys); key++) {
        if (g_ascii_strcasecmp(key->name, setting->key) != 0)
            continue;
        if (key->section != setting->section)
            misplaced = key;
        else if (key->apply && *setting->value)
            key->apply(tunnel, key, setting);
        if (!misplaced)
            return;
    }
    if (misplaced)
        converter_broken(tunnel->converter, setting->line, _("%s belongs under %s"),
                         misplaced->name,
                         misplaced->section == SECTION_PEER ? "[Peer]" : "[Interface]");
    else
        convert_note_unknown(tunnel->converter, setting->key, FALSE, setting->line);
}

static Section
read_section(const char *line)
{
    if (g_regex_match_simple("^\\[\\s*Interface\\s*\\]\\z", line, G_REGEX_CASELESS, 0))
        return SECTION_INTERFACE;
    if (g_regex_match_simple("^\\[\\s*Peer\\s*\\]\\z", line, G_REGEX_CASELESS, 0))
        return SECTION_PEER;
    return SECTION_NONE;
}

static gboolean
read_setting(Converter *self, char *line, Setting *setting)
{
    char *equals = strchr(line, '=');

    if (*line == '[' && (setting->section = read_section(line)) == SECTION_NONE) {
        converter_broken(self, setting->line, _("a section is either [Interface] or [Peer]"));
    } else if (*line != '[' && (!equals || setting->section == SECTION_NONE)) {
        converter_broken(self, setting->line,
                         _("a line has the form Key = Value, and follows [Interface] or [Peer]"));
    } else if (*line != '[') {
        *equals = '\0';
        setting->key = g_strchomp(line);
        setting->value = g_strchug(equals + 1);
    }
    return !converter_has_failed(self);
}

/* The settings point into `lines`. */
static GArray *
read_settings(Converter *self, ConvertLines *lines)
{
    GArray *settings = g_array_new(FALSE, FALSE, sizeof(Setting));
    Section section = SECTION_NONE;

    for (char *line; (line = convert_lines_next(lines, self));) {
        Setting setting = {section, NULL, NULL, lines->number};

        line[strcspn(line, "#")] = '\0';
        if (!*g_strchomp(convert_plain_spaces(line)) || *line == ';')
            continue;
        if (convert_check_size(lines, self, line) &&
            convert_check_encoding(self, line, setting.line) && read_setting(self, line, &setting))
            g_array_append_val(settings, setting);
        section = setting.section;
    }
    return settings;
}

static const Setting *
find_setting(const GArray *settings, const char *key)
{
    for (guint i = 0; i < settings->len; i++) {
        const Setting *setting = &g_array_index(settings, Setting, i);

        if (setting->key && *setting->value && g_ascii_strcasecmp(setting->key, key) == 0)
            return setting;
    }
    return NULL;
}

static void
check_whole(Converter *self, const GArray *settings, guint line)
{
    if (!find_setting(settings, "PublicKey"))
        converter_broken(self, line, _("the file has no [Peer] with a PublicKey"));
    else if (!find_setting(settings, "Endpoint"))
        converter_refuse(self, line,
                         _("no peer has an Endpoint, so this is a server's file or is cut short; "
                           "oncd sets up only clients"));
    else if (!find_setting(settings, "PrivateKey"))
        converter_note(self, ONC_SEVERITY_WARNING, "not-converted", line,
                       _("the file has no PrivateKey, so each machine generates one, which the "
                         "server does not know yet"));
}

void
convert_wg_quick(Converter *self, const char *text)
{
    g_auto(ConvertLines) lines = {0};
    g_autoptr(GArray) settings = NULL;
    g_autoptr(GString) allowed = g_string_new(NULL);
    g_autofree char *identity = NULL;
    const char *name = converter_file_name(self);
    Tunnel tunnel = {.converter = self, .allowed = allowed};
    const Setting *server;
    guint first_line;

    convert_lines_init(&lines, text);
    settings = read_settings(self, &lines);
    if (converter_has_failed(self))
        return;

    /* Half the world's files are called wg0.conf, and one server may have several tunnels. */
    server = find_setting(settings, "PublicKey");
    identity = g_strconcat(name, "\n", server ? server->value : "", NULL);
    first_line = settings->len > 0 ? g_array_index(settings, Setting, 0).line : 0;
    tunnel.network =
        converter_begin_network(self, identity, *name ? name : "WireGuard", "VPN", first_line);
    converter_set(self, "VPN.Type", json_string("WireGuard"), first_line);
    for (guint i = 0; i < settings->len; i++)
        apply_setting(&tunnel, &g_array_index(settings, Setting, i));
    end_peer(&tunnel);

    /* wg-quick sends all lookups to the file's name servers. oncd does so for a full tunnel. */
    if (!tunnel.is_full && onc_json_lookup(tunnel.network, "StaticIPConfig.NameServers"))
        converter_append(self, "StaticIPConfig.SearchDomains", json_string("."),
                         find_setting(settings, "DNS")->line);
    check_whole(self, settings, first_line);
    converter_end_network(self);
}
