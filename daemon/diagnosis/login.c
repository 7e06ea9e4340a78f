/* Judges an 802.1X login. */
#include <glib/gi18n-lib.h>

#include "diagnosis/attempt.h"
#include "translate/credentials.h"

static const OncdCertificate *
server_certificate(const OncdLogin *login)
{
    return login->chain && login->chain->len > 0 ? login->chain->pdata[0] : NULL;
}

static char *
list_alternative_names(NMSetting8021x *setting)
{
    g_auto(GStrv) names = NULL;

    g_object_get(setting, NM_SETTING_802_1X_ALTSUBJECT_MATCHES, &names, NULL);
    return names ? g_strjoinv(", ", names) : NULL;
}

static char *
list_suffixes(NMSetting8021x *setting)
{
    return g_strdup(nm_setting_802_1x_get_domain_suffix_match(setting));
}

static char *
list_domains(NMSetting8021x *setting)
{
    return g_strdup(nm_setting_802_1x_get_domain_match(setting));
}

static char *
list_subject(NMSetting8021x *setting)
{
    return g_strdup(nm_setting_802_1x_get_subject_match(setting));
}

static OncdFailure
judge_name(const OncdCase *self)
{
    static const struct {
        const char *verification;
        const char *field;
        char *(*list)(NMSetting8021x *setting);
    } checks[] = {
        {"Domain suffix mismatch", "DomainSuffixMatch", list_suffixes},
        {"AltSubject mismatch", "SubjectAlternativeNameMatch", list_alternative_names},
        {"Subject mismatch", "SubjectMatch", list_subject},
        {"Domain mismatch", "802-1x.domain-match", list_domains},
    };
    const OncdLogin *login = &self->attempt->login;

    for (gsize i = 0; i < G_N_ELEMENTS(checks); i++) {
        g_autofree char *wanted = NULL;

        if (!g_str_equal(login->verification, checks[i].verification))
            continue;
        wanted = checks[i].list(nm_connection_get_setting_802_1x(self->profile));
        return oncd_failure_new(
            ONCD_CAUSE_SERVER_NAME,
            _("the server has another name than %s asks for: expected \"%s\", but its certificate "
              "has the subject \"%s\" and the names \"%s\""),
            checks[i].field, wanted ?: "", login->subject ?: "", login->names ?: "");
    }
    return (OncdFailure){0};
}

static OncdFailure
judge_dates(const OncdLogin *login)
{
    gint64 now = g_get_real_time() / G_USEC_PER_SEC;
    g_autofree char *today = onc_format_time(now);

    if (!g_str_equal(login->verification, "certificate has expired") &&
        !g_str_equal(login->verification, "certificate is not yet valid"))
        return (OncdFailure){0};
    ONC_FOREACH (const OncdCertificate, certificate, login->chain) {
        g_autofree char *from = onc_format_time(certificate->not_before);
        g_autofree char *until = onc_format_time(certificate->not_after);

        if (now < certificate->not_before || now > certificate->not_after)
            return oncd_failure_new(ONCD_CAUSE_SERVER_EXPIRED,
                                    _("the certificate \"%.200s\" in the server's chain is valid "
                                      "from %s until %s, and this machine's clock says %s"),
                                    certificate->subject, from, until, today);
    }
    return oncd_failure_new(
        ONCD_CAUSE_SERVER_EXPIRED,
        _("a certificate in the server's chain is not valid at %s, by this machine's clock"),
        today);
}

static OncdFailure
judge_server(const OncdCase *self)
{
    const OncdLogin *login = &self->attempt->login;
    const OncdCertificate *certificate = server_certificate(login);
    g_autofree char *issuer = certificate ? oncd_certificate_issuer(certificate) : NULL;
    g_autofree char *trusted = NULL;
    OncdFailure failure = judge_name(self);

    if (!failure.cause)
        failure = judge_dates(login);
    if (failure.cause)
        return failure;
    trusted = oncd_case_name_authorities(self);
    return oncd_failure_new(ONCD_CAUSE_SERVER_UNTRUSTED,
                            _("the server is not trusted: its certificate \"%s\" was issued by "
                              "\"%.200s\", and this network trusts %s (%s)"),
                            login->subject ?: "", issuer ?: "?", trusted, login->verification);
}

/* The alerts that TLS has for a peer's certificate, in OpenSSL's words. */
static gboolean
is_about_certificate(const char *alert)
{
    return alert && (strstr(alert, "certificate") || g_str_equal(alert, "unknown CA"));
}

static char *
name_client(const OncdCase *self)
{
    NMSetting8021x *setting = nm_connection_get_setting_802_1x(self->profile);
    gboolean is_file =
        nm_setting_802_1x_get_client_cert_scheme(setting) == NM_SETTING_802_1X_CK_SCHEME_PATH;
    const char *path = is_file ? nm_setting_802_1x_get_client_cert_path(setting) : NULL;

    ONC_FOREACH (const OncdFile, file, self->network->version->files) {
        g_autoptr(OncdCertificate) client = g_strcmp0(file->path, path) == 0 && file->text
                                                ? oncd_certificate_from_text(file->text, NULL)
                                                : NULL;
        g_autofree char *issuer = client ? oncd_certificate_issuer(client) : NULL;
        g_autofree char *until = client ? onc_format_time(client->not_after) : NULL;

        if (client)
            return g_strdup_printf(
                _("the client certificate \"%.200s\", issued by \"%.200s\" and valid until %s"),
                client->subject, issuer, until);
    }
    return g_strdup(_("the client certificate"));
}

static OncdFailure
judge_client(const OncdCase *self)
{
    const char *alert = self->attempt->login.remote_alert;
    g_autofree char *client = name_client(self);

    if (alert)
        return oncd_failure_new(ONCD_CAUSE_CLIENT_CERTIFICATE, _("the server refused %s (%s)"),
                                client, alert);
    return oncd_failure_new(ONCD_CAUSE_CLIENT_CERTIFICATE,
                            _("the server refused %s, or the account that belongs to it"), client);
}

/* The server has proved itself, and then said no. */
static OncdFailure
judge_refusal(const OncdCase *self)
{
    if (g_strcmp0(self->attempt->login.method, "TLS") == 0)
        return judge_client(self);
    if (oncd_profile_lacks_identity(self->profile))
        return oncd_failure_new(ONCD_CAUSE_SECRET_NEEDED,
                                _("it has no user name; give one with \"oncctl credentials\""));
    return oncd_failure_new(
        ONCD_CAUSE_CREDENTIALS,
        _("the server refused the login; check the user name and the password, "
          "and then that the server allows this account and this Inner method"));
}

static OncdFailure
judge_early_end(const OncdCase *self)
{
    const OncdLogin *login = &self->attempt->login;
    NMSetting8021x *setting = nm_connection_get_setting_802_1x(self->profile);
    g_autofree char *own = g_ascii_strup(nm_setting_802_1x_get_eap_method(setting, 0), -1);
    const char *alert = login->remote_alert ?: login->local_alert;

    if (!login->method && login->offered)
        return oncd_failure_new(ONCD_CAUSE_EAP_METHOD,
                                _("the server does not take the method %s, and offered %s; change "
                                  "Outer"),
                                own, login->offered);
    if (!login->method)
        return oncd_failure_new(ONCD_CAUSE_UNKNOWN,
                                _("the login was refused before any method began. The server may "
                                  "not know the identity or its realm, or the switch or access "
                                  "point cannot reach the server; see the server's log"));
    return oncd_failure_new(ONCD_CAUSE_UNKNOWN,
                            _("the login with %s failed in its TLS handshake (%s). The two sides "
                              "may share no TLS version or cipher, or the client's key cannot be "
                              "used; see \"journalctl -u wpa_supplicant\" and the server's log"),
                            login->method, alert ?: _("no alert was sent"));
}

OncdFailure
oncd_judge_login(const OncdCase *self)
{
    const OncdLogin *login = &self->attempt->login;

    if (!nm_connection_get_setting_802_1x(self->profile))
        return (OncdFailure){0};
    if (login->verification && !g_str_equal(login->verification, "success"))
        return judge_server(self);
    if (is_about_certificate(login->remote_alert))
        return judge_client(self);
    if (!login->has_failed)
        return (OncdFailure){0};
    if (g_strcmp0(login->method, "PWD") == 0) /* it has no TLS handshake */
        return judge_refusal(self);
    /* A tunnel that is set up is closed with an alert too. */
    if (login->verification && g_str_equal(login->remote_alert ?: "close notify", "close notify"))
        return judge_refusal(self);
    return judge_early_end(self);
}
