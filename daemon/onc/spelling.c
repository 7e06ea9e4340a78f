#include "onc/spelling.h"

#include <string.h>

#define MAX_LENGTH 64
#define MAX_DISTANCE 3
#define MIN_PREFIX 7

typedef struct {
    char text[MAX_LENGTH + 1];
    guint length;
} Folded;

static void
fold(const char *text, Folded *folded)
{
    folded->length = 0;
    for (guint i = 0; text[i] && i < 2 * MAX_LENGTH && folded->length < MAX_LENGTH; i++) {
        if (!g_ascii_ispunct(text[i]) && !g_ascii_isspace(text[i]))
            folded->text[folded->length++] = g_ascii_tolower(text[i]);
    }
    folded->text[folded->length] = '\0';
}

/* Insertions, deletions, changes and swaps of neighbours; anything over `limit` is limit + 1. */
static guint
edit_distance(const Folded *a, const Folded *b, guint limit)
{
    guint8 cost[MAX_LENGTH + 1][MAX_LENGTH + 1];

    if (a->length > b->length + limit || b->length > a->length + limit)
        return limit + 1;
    for (guint j = 0; j <= b->length; j++)
        cost[0][j] = j;
    for (guint i = 1; i <= a->length; i++) {
        guint lowest = cost[i][0] = i;

        for (guint j = 1; j <= b->length; j++) {
            guint here = cost[i - 1][j - 1] + (a->text[i - 1] != b->text[j - 1]);

            here = MIN(here, MIN(cost[i - 1][j], cost[i][j - 1]) + 1U);
            if (i > 1 && j > 1 && a->text[i - 1] == b->text[j - 2] &&
                a->text[i - 2] == b->text[j - 1])
                here = MIN(here, cost[i - 2][j - 2] + 1U);
            cost[i][j] = here;
            lowest = MIN(lowest, here);
        }
        if (lowest > limit)
            return limit + 1;
    }
    return cost[a->length][b->length];
}

gboolean
onc_spelling_offer(OncSpelling *spelling, const char *name)
{
    Folded typed, known;
    guint limit, distance;

    fold(spelling->typed, &typed);
    fold(name, &known);
    limit = CLAMP(known.length / 3, 1, MAX_DISTANCE);
    distance = edit_distance(&typed, &known, limit);
    /* A long name with its end cut off. */
    if (distance > limit && typed.length >= MIN_PREFIX && g_str_has_prefix(known.text, typed.text))
        distance = limit;
    if (distance > limit || (distance > 0 && distance >= known.length))
        return FALSE;
    if (!spelling->best || distance < spelling->distance) {
        spelling->best = name;
        spelling->distance = distance;
    }
    return TRUE;
}

gboolean
onc_spelling_hints_at_server_check(const char *typed)
{
    static const char *const stems[] = {
        "altsubject", "cacert",         "caref",      "domainmatch", "domainsuffix", "nscerttype",
        "remotecert", "serverca",       "servercert", "subjectalt",  "subjectmatch", "systemca",
        "tlsremote",  "remoteidentity", "verifyhash", "verifyx509",
    };
    Folded folded;

    fold(typed, &folded);
    for (gsize i = 0; i < G_N_ELEMENTS(stems); i++) {
        if (strstr(folded.text, stems[i]))
            return TRUE;
    }
    return FALSE;
}
