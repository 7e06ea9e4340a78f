/* Watches a live connection for some seconds, to learn how well it works, or whether it works as
 * well as another did. */
#pragma once

#include "nm/probe.h"

typedef struct {
    OncdGatewayReach gateway;
    NMConnectivityState connectivity;
} OncdReach;

typedef struct OncdSurvey OncdSurvey;

/* `flaw` says how the connection falls short of what was required, or is NULL. The callback may
 * free the survey. It is not called for a connection that ends meanwhile. */
typedef void (*OncdSurveyFunc)(const char *flaw, gpointer data);

/* Without `required` it only measures. */
OncdSurvey *oncd_survey_start(OncdNm *nm, const OncdActive *active, const OncdReach *required,
                              OncdSurveyFunc callback, gpointer data);
void oncd_survey_free(OncdSurvey *survey);

/* What the latest round showed, or before the first is over `guess`. A survey that is still under
 * way asks once more, and may wait a moment for that. */
OncdGatewayReach oncd_survey_gateway(OncdSurvey *survey, OncdGatewayReach guess);
