/* Encodings: UTF-8, UTF-16 and base64. */
#include "base/text.h"

#include <glib/gi18n-lib.h>

#define UTF8_MARK "\xef\xbb\xbf"

void
onc_place_advance(OncPlace *place, const char *from, const char *to)
{
    OncPlace now = *place;

    for (; from < to; from++) {
        if (*from == '\n' || (*from == '\r' && (from + 1 == to || from[1] != '\n')))
            now = (OncPlace){now.line + 1, 1};
        else if ((*from & 0xc0) != 0x80)
            now.column++;
    }
    *place = now;
}

void
onc_text_locate(OncFinding *finding, const char *text, const char *at)
{
    OncPlace place = ONC_PLACE_START;

    onc_place_advance(&place, text, at);
    finding->line = place.line;
    finding->column = place.column;
}

static OncSecret *
refuse(GPtrArray *findings, const char *text, const char *at, const char *message)
{
    onc_text_locate(
        onc_findings_add(findings, ONC_SEVERITY_ERROR, "encoding", NULL, NULL, "%s", message), text,
        at);
    return NULL;
}

static const char *
nul_message(void)
{
    return _("there is a zero byte here, so the file is half written, or is not UTF-8 or UTF-16 "
             "text; write it again as UTF-8");
}

static OncSecret *
from_utf8(const char *data, gsize size, GPtrArray *findings)
{
    const char *end;

    if (size == 0)
        return g_strdup("");
    if (g_utf8_validate_len(data, size, &end))
        return g_strndup(data, size);
    return refuse(findings, data, end,
                  *end ? _("this character is not valid UTF-8; save the file as UTF-8")
                       : nul_message());
}

static gunichar
unit_at(const guint8 *data, gboolean big_endian)
{
    return big_endian ? data[0] << 8 | data[1] : data[1] << 8 | data[0];
}

/* Not g_convert(), which leaves copies of the text in memory and cannot name the line. */
static OncSecret *
from_utf16(const guint8 *data, gsize size, gboolean big_endian, GPtrArray *findings)
{
    g_autoptr(OncSecret) text = g_malloc0(size / 2 * 3 + 1);
    const guint8 *end = data + size;
    char *out = text;

    for (; end - data >= 2; data += 2) {
        gunichar c = unit_at(data, big_endian);
        gunichar low = end - data >= 4 ? unit_at(data + 2, big_endian) : 0;

        if (c == 0)
            return refuse(findings, text, out, nul_message());
        if ((c & 0xfc00) == 0xd800 && (low & 0xfc00) == 0xdc00) {
            c = 0x10000 + ((c & 0x3ff) << 10 | (low & 0x3ff));
            data += 2;
        } else if (!g_unichar_validate(c)) {
            break;
        }
        out += g_unichar_to_utf8(c, out);
    }
    if (data != end)
        return refuse(findings, text, out,
                      _("this character is not valid UTF-16; save the file as UTF-8"));
    return g_steal_pointer(&text);
}

static gboolean
has_utf16_mark(const guint8 *data, gsize size)
{
    return size >= 2 && (unit_at(data, TRUE) == 0xfeff || unit_at(data, FALSE) == 0xfeff);
}

/* Half of an ASCII character, with which JSON starts, is zero in UTF-16. */
static gboolean
starts_like_utf16(const guint8 *data, gsize size)
{
    return size >= 2 && !data[0] != !data[1];
}

OncSecret *
onc_text_decode(GBytes *bytes, GPtrArray *findings)
{
    gsize size;
    const guint8 *data = g_bytes_get_data(bytes, &size);

    if (size > ONC_MAX_FILE_SIZE) {
        onc_findings_add(findings, ONC_SEVERITY_ERROR, "limit", NULL, NULL,
                         _("the file is larger than the limit of 16 MiB"));
        return NULL;
    }
    if (size >= 3 && memcmp(data, UTF8_MARK, 3) == 0)
        return from_utf8((const char *) data + 3, size - 3, findings);
    if (has_utf16_mark(data, size))
        return from_utf16(data + 2, size - 2, data[0] == 0xfe, findings);
    if (starts_like_utf16(data, size))
        return from_utf16(data, size, !data[0], findings);
    return from_utf8((const char *) data, size, findings);
}

OncSecret *
onc_first_line(GBytes *bytes, GError **error)
{
    g_autoptr(GPtrArray) findings = onc_findings_new();
    g_autoptr(OncSecret) decoded = NULL;
    gsize size;
    gconstpointer data = g_bytes_get_data(bytes, &size);
    const char *text = data;

    if (has_utf16_mark(data, size) || starts_like_utf16(data, size))
        text = decoded = onc_text_decode(bytes, findings);
    if (!text) {
        onc_fail(error, ONC_ERROR_INVALID, "%s",
                 onc_findings_first(findings, ONC_SEVERITY_ERROR)->message);
        return NULL;
    }
    if (g_str_has_prefix(text, UTF8_MARK))
        text += strlen(UTF8_MARK);
    return g_strndup(text, strcspn(text, "\r\n"));
}

OncSecret *
onc_file_read_line(const char *path, OncFileTrust trust, GError **error)
{
    g_autoptr(GBytes) bytes = onc_file_read(path, trust, error);

    return bytes ? onc_first_line(bytes, error) : NULL;
}

GBytes *
onc_base64_decode(const char *text)
{
    gsize digits = 0, padding = 0, size;
    guint save = 0;
    int state = 0;
    guchar *data;

    /* GLib's decoder skips whatever it does not know, so the text is checked first. */
    for (const char *at = text; *at; at++) {
        if (*at == '=')
            padding++;
        else if (!padding && (g_ascii_isalnum(*at) || *at == '+' || *at == '/'))
            digits++;
        else if (!g_ascii_isspace(*at))
            return NULL;
    }
    if (digits % 4 == 1 || padding > (4 - digits % 4) % 4)
        return NULL;
    data = g_malloc(digits / 4 * 3 + 3);
    size = g_base64_decode_step(text, strlen(text), data, &state, &save);
    size += g_base64_decode_step("==", (4 - digits % 4) % 4 - padding, data + size, &state, &save);
    return onc_secret_bytes_take(data, size);
}
