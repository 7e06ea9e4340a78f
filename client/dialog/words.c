#include "words.h"

#include <glib/gi18n-lib.h>

#define MAX_NAME_LENGTH 80  /* characters */
#define FINGERPRINT_LINE 16 /* digits, which fit the narrowest window */

/* The first row that fits counts. */
typedef struct {
    const char *path;
    const char *value; /* or NULL for any */
    const char *icon;
    const char *words;
} Kind;

#define WIFI "network-wireless-symbolic"
#define WIRED "network-wired-symbolic"
#define VPN "network-vpn-symbolic"
#define CERTIFICATE "application-certificate-symbolic"

static const Kind kinds[] = {
    {"WiFi.EAP.Outer", "EAP-TLS", WIFI, N_("Wi-Fi, signing in with a certificate")},
    {"WiFi.EAP", NULL, WIFI, N_("Wi-Fi, signing in with an account")},
    {"WiFi.Security", "None", WIFI, N_("Open Wi-Fi, without a password")},
    {"WiFi.Passphrase", NULL, WIFI, N_("Wi-Fi, with its password included")},
    {"Type", "WiFi", WIFI, N_("Wi-Fi")},
    {"Ethernet.EAP.Outer", "EAP-TLS", WIRED, N_("Wired network, signing in with a certificate")},
    {"Ethernet.EAP", NULL, WIRED, N_("Wired network, signing in with an account")},
    {"Type", "Ethernet", WIRED, N_("Wired network")},
    {"VPN.Type", "L2TP-IPsec", VPN, N_("VPN (L2TP over IPsec)")},
    {"VPN.Type", NULL, VPN, NULL}, /* named by that value */
    {"Type", "VPN", VPN, N_("VPN")},
    {"Type", "Cellular", "network-cellular-symbolic", N_("Mobile broadband")},
    {"Type", "Authority", CERTIFICATE, N_("Certificate authority, which vouches for servers")},
    {"Type", "Server", CERTIFICATE, N_("Certificate of a server")},
    {"Type", "Client", "dialog-password-symbolic",
     N_("Personal certificate, which identifies you")},
};

typedef struct {
    const char *code;
    const char *words; /* NULL where the dialog deals with it in another way */
} Explanation;

/* The library's messages address a file's author. These address whoever was given the file. */
static const Explanation explanations[] = {
    {"no-server-check", N_("Anyone can pose as this network and collect your password. Ask its "
                           "provider for a file that identifies the server.")},
    {"no-name-check", N_("Anyone with a website certificate can pose as this network. Ask its "
                         "provider for a file that names the server.")},
    {"weak-name-check", N_("A server with a similar name can pose as this network. Ask its "
                           "provider for a file that names the server’s domain.")},
    {"first-ca-only",
     N_("As your own network, it can trust only one of its authorities on this "
        "computer, so it may not connect. Set up for all users, it trusts them all.")},
    {"needs-all-users", N_("On this computer it connects only if it is set up for all users.")},
    {"no-private-vpn", N_("On this computer it connects only if it is set up for all users.")},
    {"wep", N_("Its encryption (WEP) is easily broken, so people nearby can read your traffic.")},
    {"expired", N_("It has expired, so connecting may fail. Ask for a newer file.")},
    {"expires-soon", N_("It expires soon. Ask for a newer file.")},
    {"not-yet-valid", N_("It is not valid yet. Check this computer’s date and time.")},
    {"password-not-saved", N_("The file does not let its password be saved, so you will be asked "
                              "for it when you connect.")},
    {"needs-client-certificate", N_("It needs a personal certificate that is not in this file.")},
    {"no-client-certificate", N_("It needs a personal certificate that is not in this file.")},
    {"unused-certificate", N_("No network of this file uses it, so it is left out.")},
    {"managed-by-policy", N_("Your administrator already manages this, so it stays as it is.")},
    {"awaits-enrolment", N_("This computer requests its certificate by itself.")},
    {"source-expired", N_("It has expired, so connecting may fail. Ask for a newer file.")},
    {"weaker-server-check", N_("This computer cannot make one of the checks that identify the "
                               "server, and the file allows it to go without.")},
    {"obsolete-tls", N_("Its encryption is outdated, and may be broken.")},
    {"weak-cipher", N_("Its encryption is outdated, and may be broken.")},
    {"web-trust-not-applied", NULL},
};

static const char *const proxies[][2] = {
    {"Manual", N_("Sends your web traffic through a proxy")},
    {"PAC", N_("May send your web traffic through a proxy")},
    {"WPAD", N_("Detects proxy settings automatically")},
};

static const Kind *
find_kind(const OncEntry *entry)
{
    for (gsize i = 0; i < G_N_ELEMENTS(kinds); i++) {
        const json_t *value = onc_json_lookup(entry->value, kinds[i].path);

        /* Only the Type of a refused entry is checked. */
        if (entry->refused && !g_str_equal(kinds[i].path, "Type"))
            continue;
        if (value && (!kinds[i].value || g_strcmp0(json_string_value(value), kinds[i].value) == 0))
            return &kinds[i];
    }
    return NULL;
}

const char *
dialog_icon_of(const OncEntry *entry)
{
    const Kind *kind = find_kind(entry);

    if (entry->remove)
        return "user-trash-symbolic";
    return kind ? kind->icon : "dialog-question-symbolic";
}

const char *
dialog_icon_of_network(const json_t *network)
{
    g_autoptr(json_t) value = json_pack("{ss?}", "Type", onc_json_string(network, "type"));

    return dialog_icon_of(&(OncEntry){.value = value});
}

char *
dialog_shorten(const char *text)
{
    g_autofree char *printable = onc_printable(text);
    g_autofree char *start = NULL;

    if (g_utf8_strlen(printable, -1) <= MAX_NAME_LENGTH)
        return g_steal_pointer(&printable);
    start = g_utf8_substring(printable, 0, MAX_NAME_LENGTH);
    return g_strconcat(start, "…", NULL);
}

char *
dialog_name_of(const OncEntry *entry)
{
    g_autofree char *common_name = NULL;

    if (!entry->certificate)
        return dialog_shorten(entry->name && *entry->name ? entry->name : _("Unnamed"));
    common_name = oncd_certificate_common_name(entry->certificate);
    return dialog_shorten(common_name ? common_name : entry->certificate->subject);
}

static GString *
describe_kind(const OncEntry *entry)
{
    const Kind *kind = find_kind(entry);
    GString *text;

    if (entry->remove)
        return g_string_new(_("Will be removed if you imported it earlier"));
    if (kind && kind->words)
        return g_string_new(_(kind->words));
    if (!kind && entry->refused)
        return g_string_new(_("Of a kind that is not supported"));
    text = g_string_new(NULL);
    if (kind)
        g_string_printf(text, _("VPN (%s)"),
                        json_string_value(onc_json_lookup(entry->value, kind->path)));
    else
        g_string_append(text, onc_json_string(entry->value, "Type") ?: "");
    return text;
}

static void
add_line_with(GString *text, const char *label, const char *value)
{
    g_autofree char *shown = value ? dialog_shorten(value) : NULL;

    if (shown)
        g_string_append_printf(text, "\n%s %s", label, shown);
}

/* The object that would hold the password of the user's account; NULL if there is none. */
static const json_t *
find_login(const json_t *network)
{
    static const char *const with_password[] = {"PEAP",     "EAP-TTLS",       "EAP-FAST",
                                                "EAP-PWD",  "LEAP",           "MSCHAPv2",
                                                "Password", "PasswordAndOTP", NULL};
    /* Each with the field that says whether it uses a password, unless it always does. */
    static const char *const logins[][2] = {
        {"WiFi.EAP", "Outer"},      {"Ethernet.EAP", "Outer"},
        {"VPN.IPsec.EAP", "Outer"}, {"VPN.OpenVPN", "UserAuthenticationType"},
        {"VPN.IPsec.XAUTH", NULL},  {"VPN.L2TP", NULL},
    };

    for (gsize i = 0; i < G_N_ELEMENTS(logins); i++) {
        const json_t *login = onc_json_lookup(network, logins[i][0]);
        const char *method = logins[i][1] ? onc_json_string(login, logins[i][1]) : NULL;

        if (method ? g_strv_contains(with_password, method)
                   : login && (!logins[i][1] || json_object_get(login, "Username")))
            return login;
    }
    return NULL;
}

/* The dialog asks only for the password of an account, and only if it may be saved. */
static gboolean
asks_when_connecting(const json_t *network)
{
    const json_t *wifi = json_object_get(network, "WiFi");
    const json_t *login = find_login(network);

    if (login)
        return !onc_json_bool(login, "SaveCredentials") && !json_object_get(login, "Password");
    return wifi && !json_object_get(wifi, "EAP") && !json_object_get(wifi, "Passphrase") &&
           g_strcmp0(onc_json_string(wifi, "Security"), "None") != 0;
}

char *
dialog_describe_network(const OncEntry *entry)
{
    GString *text = describe_kind(entry);
    const char *ssid = json_string_value(onc_json_lookup(entry->value, "WiFi.SSID"));
    const char *proxy = json_string_value(onc_json_lookup(entry->value, "ProxySettings.Type"));

    if (entry->refused || entry->remove)
        return g_string_free(text, FALSE);
    /* A name is only a label, so what the network really leads to is shown too. */
    if (g_strcmp0(ssid, entry->name) != 0)
        add_line_with(text, _("Network name:"), ssid);
    add_line_with(text, _("Server:"), json_string_value(onc_json_lookup(entry->value, "VPN.Host")));
    if (asks_when_connecting(entry->value))
        g_string_append_printf(text, "\n%s", _("Asks for the password when you connect"));
    for (gsize i = 0; i < G_N_ELEMENTS(proxies); i++) {
        if (g_strcmp0(proxy, proxies[i][0]) == 0)
            g_string_append_printf(text, "\n%s", _(proxies[i][1]));
    }
    return g_string_free(text, FALSE);
}

/* Takes the text. */
static char *
finish_with_expiry(GString *text, GDateTime *end)
{
    /* TRANSLATORS: a date, such as "31 January 2030"; see g_date_time_format(). */
    /* xgettext:no-c-format */
    g_autofree char *date = end ? g_date_time_format(end, _("%-e %B %Y")) : NULL;

    add_line_with(text, _("Valid until"), date);
    return g_string_free(text, FALSE);
}

char *
dialog_describe_certificate(const OncEntry *entry)
{
    g_autoptr(GDateTime) end =
        entry->certificate ? g_date_time_new_from_unix_local(entry->certificate->not_after) : NULL;

    return finish_with_expiry(describe_kind(entry), end);
}

char *
dialog_describe_client(GDateTime *end)
{
    g_autoptr(GDateTime) local = end ? g_date_time_to_local(end) : NULL;

    return finish_with_expiry(g_string_new(_("Personal certificate, which identifies you")), local);
}

char *
dialog_format_fingerprint(const OncdCertificate *certificate)
{
    g_autofree char *digits = g_ascii_strup(certificate->fingerprint, -1);
    gsize length = strlen(digits);
    GString *text = g_string_new(NULL);

    for (gsize i = 0; i < length; i += 2) {
        if (i > 0)
            g_string_append_c(text, i % FINGERPRINT_LINE == 0 ? '\n' : ' ');
        g_string_append_len(text, digits + i, 2);
    }
    return g_string_free(text, FALSE);
}

char *
dialog_sentence(const char *message)
{
    g_autofree char *printable = onc_printable(message);
    GString *text = g_string_new(NULL);

    if (*printable) {
        g_string_append_unichar(text, g_unichar_totitle(g_utf8_get_char(printable)));
        g_string_append(text, g_utf8_next_char(printable));
        if (!strchr(".?!", text->str[text->len - 1]))
            g_string_append_c(text, '.');
    }
    return g_string_free(text, FALSE);
}

static const Explanation *
find_explanation(const OncFinding *finding)
{
    for (gsize i = 0; i < G_N_ELEMENTS(explanations); i++) {
        if (g_str_equal(finding->code, explanations[i].code))
            return &explanations[i];
    }
    return NULL;
}

gboolean
dialog_is_about_program(const OncFinding *finding)
{
    static const char *const codes[] = {"missing-vpn-plugin",   "missing-ipsec-plugin",
                                        "missing-ipsec-daemon", "no-ikev1",
                                        "supplicant-missing",   NULL};

    return g_strv_contains(codes, finding->code);
}

gboolean
dialog_is_for_author(const OncFinding *finding)
{
    return finding->severity != ONC_SEVERITY_ERROR && !find_explanation(finding) &&
           !dialog_is_about_program(finding);
}

guint
dialog_urgency_of(const OncFinding *finding)
{
    return 2 * finding->severity +
           (find_explanation(finding) || dialog_is_about_program(finding) ? 1 : 0);
}

/* The row already says which entry it is about. */
static const char *
skip_subject(const char *message, const OncEntry *entry)
{
    g_autofree char *subject =
        entry && entry->name ? g_strdup_printf("\"%.200s\": ", entry->name) : NULL;
    g_autofree char *prefix = subject ? onc_printable(subject) : NULL;

    return prefix && g_str_has_prefix(message, prefix) ? message + strlen(prefix) : message;
}

char *
dialog_explain(const OncFinding *finding, const OncEntry *entry)
{
    const Explanation *explanation =
        entry || g_str_equal(finding->code, "source-expired") ? find_explanation(finding) : NULL;
    const char *field = strrchr(finding->path, '.');
    g_autofree char *sentence = NULL;

    if (!entry && g_str_equal(finding->code, "needs-all-users"))
        return g_strdup(_("This computer can request the certificate by itself, but only if the "
                          "file is set up for all users."));
    if (explanation)
        return explanation->words ? g_strdup(_(explanation->words)) : NULL;
    if (finding->severity == ONC_SEVERITY_INFO)
        return NULL;
    sentence = dialog_sentence(skip_subject(finding->message, entry));
    if (dialog_is_about_program(finding))
        return g_steal_pointer(&sentence);
    if (finding->line > 0 && finding->column == 1 && !*finding->path)
        return g_strdup_printf(_("Line %u: %s"), finding->line, sentence);
    if (finding->line > 0 && !*finding->path)
        return g_strdup_printf(_("Line %u, column %u: %s"), finding->line, finding->column,
                               sentence);
    field = field ? field + 1 : entry ? "" : finding->path;
    return *field ? g_strconcat(field, ": ", sentence, NULL) : g_steal_pointer(&sentence);
}
