#include "nm/survey.h"

#include <glib/gi18n-lib.h>

#define ROUND_MS 1000
#define HASTY_MS 100
#define MEASURING_ROUNDS 3
#define JUDGING_ROUNDS 10
#define CHECK_ROUNDS 25 /* NetworkManager gives its connectivity check 20 seconds */

/* NetworkManager changes addresses only after it has answered, so one good round may be the old. */
#define GOOD_ROUNDS 2

struct OncdSurvey {
    OncdNm *nm;
    char *uuid;
    gboolean judges;
    OncdReach required;
    OncdSurveyFunc callback;
    gpointer data;

    OncdProbe *probe;
    OncdGatewayReach gateway;
    guint rounds;
    guint good_rounds;
    gboolean checked; /* what NetworkManager says of the connectivity is of this connection */
    guint timer;
};

static void
on_checked(GVariant *reply, const GError *error, gpointer data)
{
    ((OncdSurvey *) data)->checked = TRUE;
    g_rc_box_release(data);
}

/* Returns whether the verdict stands. */
static gboolean
judge(OncdSurvey *survey, const OncdActive *active, const char **flaw)
{
    if (survey->rounds == 1)
        oncd_bus_call(oncd_nm_bus(survey->nm), ONCD_NM_OBJECT(NM_DBUS_PATH, NM_DBUS_INTERFACE),
                      "CheckConnectivity", NULL, NULL, on_checked, g_rc_box_acquire(survey));
    if (survey->gateway < survey->required.gateway)
        *flaw = _("its gateway does not answer");
    else if (oncd_probe_connectivity(survey->nm, active) < survey->required.connectivity)
        *flaw = _("it reaches less of the Internet than before");
    survey->good_rounds = *flaw ? 0 : survey->good_rounds + 1;

    if (*flaw)
        return survey->rounds >= JUDGING_ROUNDS;
    return survey->good_rounds >= GOOD_ROUNDS &&
           (survey->checked || survey->rounds >= CHECK_ROUNDS);
}

static void start_round(OncdSurvey *survey, const OncdActive *active);

static void
on_round_over(gpointer data)
{
    OncdSurvey *survey = data;
    const OncdActive *active = oncd_nm_find_active(survey->nm, survey->uuid);
    const char *flaw = NULL;

    survey->timer = 0;
    survey->rounds++;
    survey->gateway = oncd_probe_result(survey->probe);
    g_clear_pointer(&survey->probe, oncd_probe_free);
    if (!oncd_active_is_live(active))
        return;
    if (survey->judges
            ? judge(survey, active, &flaw)
            : survey->gateway == ONCD_GATEWAY_ANSWERS || survey->rounds >= MEASURING_ROUNDS)
        survey->callback(flaw, survey->data);
    else
        start_round(survey, active);
}

static void
start_round(OncdSurvey *survey, const OncdActive *active)
{
    survey->probe = oncd_probe_send(survey->nm, active);
    survey->timer = g_timeout_add_once(ROUND_MS, on_round_over, survey);
}

OncdSurvey *
oncd_survey_start(OncdNm *nm, const OncdActive *active, const OncdReach *required,
                  OncdSurveyFunc callback, gpointer data)
{
    OncdSurvey *survey = g_rc_box_new0(OncdSurvey);

    survey->nm = nm;
    survey->uuid = g_strdup(active->uuid);
    survey->judges = required != NULL;
    if (required)
        survey->required = *required;
    survey->callback = callback;
    survey->data = data;
    start_round(survey, active);
    return survey;
}

void
oncd_survey_free(OncdSurvey *survey)
{
    g_clear_handle_id(&survey->timer, g_source_remove);
    g_clear_pointer(&survey->probe, oncd_probe_free);
    g_clear_pointer(&survey->uuid, g_free);
    g_rc_box_release(survey);
}

OncdGatewayReach
oncd_survey_gateway(OncdSurvey *survey, OncdGatewayReach guess)
{
    const OncdActive *active = oncd_nm_find_active(survey->nm, survey->uuid);
    OncdGatewayReach gateway = survey->rounds > 0 ? survey->gateway : guess;
    OncdGatewayReach last;
    OncdProbe *probe;

    if (!survey->probe || !active)
        return gateway;
    /* The round under way may have begun before NetworkManager told of the gateway. */
    probe = oncd_probe_send(survey->nm, active);
    oncd_probe_wait(probe, HASTY_MS);
    last = oncd_probe_result(probe);
    oncd_probe_free(probe);
    return MAX(gateway, last);
}
