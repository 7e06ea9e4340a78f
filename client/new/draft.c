/* The steps that the kinds of network share: text, secrets and certificates. */
#include <glib/gi18n-lib.h>

#include "base/text.h"
#include "../input.h"
#include "new.h"

void
new_lack(NewDraft *draft, const char *sentence)
{
    g_ptr_array_add(draft->missing, g_strdup(sentence));
}

void
new_require(NewDraft *draft, NewOption option)
{
    const GOptionEntry *entry = &new_options[option];

    if (!new_is_given(option))
        g_ptr_array_add(draft->missing, g_strdup_printf(_("--%s is missing. %s"), entry->long_name,
                                                        _(entry->description)));
}

void
new_set(json_t *object, const char *field, NewOption option)
{
    onc_json_set_string(object, field, new_value(option));
}

void
new_set_list(json_t *object, const char *field, NewOption option)
{
    g_autoptr(json_t) list = json_array();

    for (const char *const *value = new_values(option); value && *value; value++)
        json_array_append_new(list, json_string(*value));
    if (json_array_size(list) > 0)
        json_object_set(object, field, list);
}

static gboolean
may_read(const NewDraft *draft)
{
    return !draft->is_rehearsal && !draft->error;
}

static GBytes *
read_file(NewDraft *draft, const char *path)
{
    return path && may_read(draft) ? oncctl_read(path, &draft->error) : NULL;
}

/* Names the option and not the file, in case somebody gave the secret itself as its value. */
static OncSecret *
read_line(NewDraft *draft, NewOption option)
{
    const char *path = new_value(option);
    g_autoptr(GBytes) bytes = path && may_read(draft) ? oncctl_read(path, NULL) : NULL;
    g_autoptr(OncSecret) line = bytes ? onc_first_line(bytes, NULL) : NULL;

    if (!path || !may_read(draft))
        return NULL;
    if (line && *line && g_utf8_validate(line, -1, NULL))
        return g_steal_pointer(&line);
    onc_fail(&draft->error, ONC_ERROR_INVALID,
             bytes ? _("the first line of the file that --%s names is empty or is not UTF-8")
                   : _("the file that --%s names cannot be read; name a regular file, or - for "
                       "standard input"),
             new_options[option].long_name);
    return NULL;
}

/* A mistyped secret would go to a whole fleet, so it is typed twice. */
static OncSecret *
ask_twice(NewDraft *draft, NewOption option, const char *prompt)
{
    g_autoptr(OncSecret) first = oncctl_ask(prompt, TRUE);
    g_autoptr(OncSecret) second = first && *first ? oncctl_ask(_("The same again: "), TRUE) : NULL;

    if (!second || !g_utf8_validate(first, -1, NULL))
        onc_fail(&draft->error, ONC_ERROR_INVALID,
                 _("--%s is missing; give it, or type the secret on a terminal"),
                 new_options[option].long_name);
    else if (!g_str_equal(first, second))
        onc_fail(&draft->error, ONC_ERROR_INVALID, _("the two answers differ; try again"));
    return draft->error ? NULL : g_steal_pointer(&first);
}

void
new_set_secret(NewDraft *draft, json_t *object, const char *field, NewOption option,
               const char *prompt)
{
    g_autoptr(OncSecret) secret = read_line(draft, option);

    draft->has_secrets |= prompt || new_is_given(option);
    if (!secret && prompt && may_read(draft))
        secret = ask_twice(draft, option, prompt);
    onc_json_set_string(object, field, secret);
}

void
new_set_file(NewDraft *draft, json_t *object, const char *field, NewOption option)
{
    const char *path = new_value(option);
    g_autoptr(GBytes) bytes = read_file(draft, path);
    g_autoptr(GPtrArray) findings = onc_findings_new();
    g_autoptr(OncSecret) text = bytes ? onc_text_decode(bytes, findings) : NULL;

    draft->has_secrets |= path != NULL;
    if (bytes && !text)
        onc_fail(&draft->error, ONC_ERROR_INVALID, _("%s is not a text file"), path);
    onc_json_set_string(object, field, text);
}

void
new_set_login(NewDraft *draft, json_t *object, const char *field)
{
    new_set(object, field, NEW_USERNAME);
    if (new_flag(NEW_ASK_USERS)) {
        json_object_set_new(object, "Recommended",
                            new_is_given(NEW_USERNAME) ? json_pack("[s]", "Password")
                                                       : json_pack("[ss]", field, "Password"));
    } else {
        if (!new_is_given(NEW_USERNAME))
            new_lack(draft, _("a user name is missing; give it with --username, or leave it to "
                              "each user with --ask-users"));
        new_set_secret(draft, object, "Password", NEW_PASSWORD_FILE, _("Password: "));
    }
    json_object_set_new(object, "SaveCredentials", json_true());
}

/* Returns the GUID. It follows from the certificate, so that files made apart never clash. */
static json_t *
embed(NewDraft *draft, const OncdCertificate *certificate, const char *type, const char *field,
      const char *content)
{
    g_autofree char *prefix = g_ascii_strdown(type, -1);
    g_autofree char *guid = g_strdup_printf("%s-%.16s", prefix, certificate->fingerprint);

    json_object_set_new(draft->certificates, guid,
                        json_pack("{ss ss ss}", "GUID", guid, "Type", type, field, content));
    return json_string(guid);
}

static void
embed_authorities(NewDraft *draft, const char *path, json_t *references)
{
    g_autoptr(GBytes) bytes = read_file(draft, path);
    g_autoptr(GPtrArray) list =
        bytes ? oncd_certificate_list_from_bytes(bytes, &draft->error) : NULL;

    if (bytes && !list)
        g_prefix_error(&draft->error, "%s: ", path);
    ONC_FOREACH (const OncdCertificate, authority, list) {
        g_autoptr(json_t) guid = embed(draft, authority, "Authority", "X509", authority->pem);

        if (!onc_json_array_has_string(references, json_string_value(guid)))
            json_array_append(references, guid);
    }
}

void
new_set_authorities(NewDraft *draft, json_t *object)
{
    json_t *references = json_array();

    new_require(draft, NEW_CA);
    for (const char *const *path = new_values(NEW_CA); path && *path; path++)
        embed_authorities(draft, *path, references);
    json_object_set_new(object, "ServerCARefs", references);
}

static OncdCertificate *
open_pair(NewDraft *draft, const char *path, const char *key_path)
{
    g_autoptr(GBytes) certificate = read_file(draft, path);
    g_autoptr(GBytes) key = read_file(draft, key_path);
    g_autoptr(OncSecret) password = read_line(draft, NEW_CERTIFICATE_PASSWORD_FILE);
    g_autofree char *prompt = g_strdup_printf(_("Password of %s: "), key_path);
    OncdCertificate *client;

    if (draft->error)
        return NULL;
    client = oncd_certificate_from_files(certificate, key, password, &draft->error);
    if (password || !g_error_matches(draft->error, ONC_ERROR, ONC_ERROR_PASSPHRASE))
        return client;
    g_clear_error(&draft->error);
    if ((password = oncctl_ask(prompt, TRUE)))
        return oncd_certificate_from_files(certificate, key, password, &draft->error);
    onc_fail(&draft->error, ONC_ERROR_PASSPHRASE,
             _("the key is protected by a password; give it with --certificate-password-file"));
    return NULL;
}

static void
embed_client(NewDraft *draft, json_t *object)
{
    const char *path = new_value(NEW_CERTIFICATE);
    const char *key_path = new_value(NEW_KEY);
    const char *password_file = new_value(NEW_CERTIFICATE_PASSWORD_FILE);
    g_autoptr(OncdCertificate) client = NULL;
    g_autoptr(OncSecret) base64 = NULL;

    draft->has_secrets = TRUE;
    if (!may_read(draft))
        return;
    client = key_path ? open_pair(draft, path, key_path)
                      : oncctl_open_client(path, password_file, &draft->error);
    if (!client || !(base64 = oncd_certificate_to_pkcs12_text(client, &draft->error))) {
        g_prefix_error(&draft->error, "%s: ", path);
        return;
    }
    onc_json_set_string(object, "ClientCertType", "Ref");
    json_object_set_new(object, "ClientCertRef", embed(draft, client, "Client", "PKCS12", base64));
}

gboolean
new_has_client(void)
{
    return new_is_given(NEW_CERTIFICATE) || new_is_given(NEW_MACHINE_CERTIFICATE);
}

void
new_set_client(NewDraft *draft, json_t *object)
{
    if (!new_has_client())
        new_lack(draft, _("a client certificate is missing; embed one with --certificate, or name "
                          "one that each machine has with --machine-certificate"));
    if (new_is_given(NEW_CERTIFICATE)) {
        embed_client(draft, object);
        return;
    }
    if (g_regex_match_simple("/|\\.(crt|pem|cer|der|key|p12|pfx)$",
                             new_value(NEW_MACHINE_CERTIFICATE) ?: "", 0, 0))
        new_lack(draft, _("--machine-certificate takes a name without a folder or an ending; to "
                          "embed a file, give it with --certificate"));
    onc_json_set_string(object, "ClientCertType", "ProvisioningProfileId");
    new_set(object, "ClientCertProvisioningProfileId", NEW_MACHINE_CERTIFICATE);
}
