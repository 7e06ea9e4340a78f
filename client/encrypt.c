/* oncctl encrypt and oncctl decrypt */
#include <glib/gi18n-lib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/text.h"
#include "base/write.h"
#include "onc/envelope.h"
#include "onc/foreign.h"
#include "oncctl.h"

static char *output_path;
static int rounds = ONC_PORTABLE_ROUNDS_MAX;
static gboolean empty_passphrase;

#define OPTION_OUTPUT                                                                              \
    {                                                                                              \
        "output", 'o', 0, G_OPTION_ARG_FILENAME, &output_path,                                     \
            N_("Write to FILE, which only you can read, and not to standard output"), N_("FILE")   \
    }

/* Decrypted text is anybody's, and its comments could steer a terminal. */
static void
print_on_terminal(const char *text, gsize size)
{
    for (const char *end = text + size; text < end;) {
        const char *line_end = memchr(text, '\n', end - text);
        gsize length = (line_end ? line_end : end) - text;
        g_autoptr(OncSecret) line = g_strndup(text, length);

        oncctl_print("%s", g_strchomp(g_strdelimit(line, "\t", ' ')));
        text += length + 1;
    }
}

static gboolean
replace_file(const char *path, const char *data, gsize size, GError **error)
{
    g_autofree char *absolute = g_canonicalize_filename(path, NULL);
    struct stat info;

    if (lstat(absolute, &info) == 0 && !S_ISREG(info.st_mode))
        return onc_fail(error, ONC_ERROR_INVALID, _("this is not a regular file"));
    return oncd_write_file(absolute, data, (gssize) size, 0600, error);
}

static OncctlStatus
write_result(const char *data, gsize size)
{
    g_autoptr(GError) error = NULL;

    if (output_path && !g_str_equal(output_path, "-"))
        replace_file(output_path, data, size, &error);
    else if (isatty(STDOUT_FILENO))
        print_on_terminal(data, size);
    else if (fwrite(data, 1, size, stdout) != size || fflush(stdout) != 0)
        onc_fail_errno(&error, _("cannot write to standard output"));
    return error ? oncctl_fail(output_path, error) : ONCCTL_DONE;
}

typedef struct {
    GBytes *bytes;
    json_t *root;      /* without the wrapper */
    gboolean portable; /* other programs can read the text as it is */
} Input;

static void
input_clear(Input *input)
{
    g_bytes_unref(input->bytes);
    json_decref(input->root);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Input, input_clear)

/* Says what is wrong if it returns FALSE. */
static gboolean
read_input(const char *path, gboolean encrypted, Input *input)
{
    g_autoptr(GPtrArray) findings = onc_findings_new();
    g_autoptr(GError) error = NULL;
    g_autoptr(json_t) whole = NULL;

    if (!(input->bytes = oncctl_read(path, &error))) {
        oncctl_fail(path, error);
        return FALSE;
    }
    whole = onc_text_parse_with_nul(input->bytes, findings);
    if (!onc_foreign_refuse(input->bytes, whole, findings) && whole)
        input->root = onc_document_unwrap(whole, findings);
    input->portable = input->root == whole && findings->len == 0;
    if (input->root && onc_envelope_detect(input->root) != encrypted)
        onc_findings_add(findings, ONC_SEVERITY_ERROR, "not-a-document", NULL, NULL, "%s",
                         encrypted ? _("the file is not encrypted; use it as it is")
                                   : _("the file is encrypted already; decrypt it first"));
    else if (input->root && encrypted)
        json_decref(onc_envelope_check(input->root, findings));
    oncctl_print_findings(stderr, path, findings);
    return !onc_findings_first(findings, ONC_SEVERITY_ERROR);
}

/* The file's own text, comments included, unless that needs more leniency than Chromium has. */
static GBytes *
plaintext_of(const Input *input)
{
    g_autoptr(GPtrArray) findings = onc_findings_new();
    char *text = input->portable ? onc_text_decode(input->bytes, findings)
                                 : onc_json_dump(input->root, JSON_INDENT(2));

    return onc_secret_bytes_take(text, strlen(text));
}

static OncSecret *
ask_twice(GError **error)
{
    g_autoptr(OncSecret) first = oncctl_ask(_("New passphrase: "), TRUE);
    g_autoptr(OncSecret) second = first ? oncctl_ask(_("The same again: "), TRUE) : NULL;

    if (!second)
        onc_fail(error, ONC_ERROR_PASSPHRASE,
                 _("no passphrase was typed; name a file that holds one with --passphrase-file"));
    else if (!g_str_equal(first, second))
        onc_fail(error, ONC_ERROR_PASSPHRASE, _("the two passphrases differ; try again"));
    else
        return g_steal_pointer(&first);
    return NULL;
}

static OncSecret *
new_passphrase(GError **error)
{
    g_autoptr(OncSecret) passphrase = NULL;

    if (empty_passphrase)
        return g_strdup("");
    passphrase =
        oncctl_passphrase_file ? g_strdup(oncctl_given_passphrase(error)) : ask_twice(error);
    if (passphrase && !*passphrase) {
        onc_fail(error, ONC_ERROR_PASSPHRASE,
                 _("the passphrase is empty, so anyone could open the file; choose one, or use "
                   "--empty-passphrase"));
        return NULL;
    }
    return g_steal_pointer(&passphrase);
}

static char *
encrypt_input(const Input *input, const char *passphrase, GError **error)
{
    g_autoptr(GBytes) plaintext = plaintext_of(input);
    g_autoptr(json_t) envelope = onc_envelope_seal(plaintext, passphrase, rounds, error);
    g_autofree char *text = envelope ? onc_json_dump(envelope, JSON_INDENT(2)) : NULL;

    if (text && strlen(text) >= ONC_MAX_FILE_SIZE) {
        onc_fail(error, ONC_ERROR_LIMIT,
                 _("once encrypted, the file would be over the limit of 16 MiB; split it"));
        return NULL;
    }
    return text ? g_strconcat(text, "\n", NULL) : NULL;
}

static OncctlStatus
run_encrypt(char **operands)
{
    g_autoptr(OncSecret) passphrase = NULL;
    g_autoptr(GError) error = NULL;
    g_autofree char *text = NULL;
    g_auto(Input) input = {0};

    if (rounds < ONC_PORTABLE_ROUNDS_MIN || rounds > ONC_PORTABLE_ROUNDS_MAX)
        return oncctl_usage_error(_("--rounds takes a number from %d to %d"),
                                  ONC_PORTABLE_ROUNDS_MIN, ONC_PORTABLE_ROUNDS_MAX);
    if (empty_passphrase && oncctl_passphrase_file)
        return oncctl_usage_error(_("use either --empty-passphrase or --passphrase-file"));
    if (!read_input(operands[0], FALSE, &input))
        return ONCCTL_REFUSED;
    if (!(passphrase = new_passphrase(&error)))
        return oncctl_fail(NULL, error);
    if (!(text = encrypt_input(&input, passphrase, &error)))
        return oncctl_fail(operands[0], error);
    return write_result(text, strlen(text));
}

typedef struct {
    const json_t *envelope;
    GBytes *plaintext;
} Opening;

static gboolean
try_to_open(const char *passphrase, gpointer data, GError **error)
{
    Opening *opening = data;

    opening->plaintext = onc_envelope_open(opening->envelope, passphrase, error);
    return opening->plaintext != NULL;
}

static OncctlStatus
run_decrypt(char **operands)
{
    g_autoptr(GBytes) plaintext = NULL;
    g_autoptr(GError) error = NULL;
    g_auto(Input) input = {0};
    Opening opening = {0};

    if (!read_input(operands[0], TRUE, &input))
        return ONCCTL_REFUSED;
    opening.envelope = input.root;
    if (!oncctl_try_passphrases(operands[0], try_to_open, &opening, &error))
        return oncctl_fail(operands[0], error);
    plaintext = opening.plaintext;
    return write_result(g_bytes_get_data(plaintext, NULL), g_bytes_get_size(plaintext));
}

static const GOptionEntry encrypt_options[] = {
    ONCCTL_OPTION_PASSPHRASE_FILE,
    {"empty-passphrase", 0, 0, G_OPTION_ARG_NONE, &empty_passphrase,
     N_("Use the empty passphrase, which protects nothing"), NULL},
    {"rounds", 0, 0, G_OPTION_ARG_INT, &rounds,
     N_("Stretch the key with N rounds, from 20000 to 500000 (the default)"), N_("N")},
    OPTION_OUTPUT,
    {0},
};

static const OncctlCommand encrypt_command = {
    .name = "encrypt",
    .operands = N_("FILE"),
    .summary = N_("Encrypt a file with a passphrase"),
    .options = encrypt_options,
    .min_operands = 1,
    .max_operands = 1,
    .run = run_encrypt,
};
ONCCTL_COMMAND(encrypt_command);

static const GOptionEntry decrypt_options[] = {ONCCTL_OPTION_PASSPHRASE_FILE, OPTION_OUTPUT, {0}};

static const OncctlCommand decrypt_command = {
    .name = "decrypt",
    .operands = N_("FILE"),
    .summary = N_("Print what an encrypted file holds"),
    .options = decrypt_options,
    .min_operands = 1,
    .max_operands = 1,
    .run = run_decrypt,
};
ONCCTL_COMMAND(decrypt_command);
