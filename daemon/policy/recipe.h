/* An import is translated once, unless it depends on something that comes and goes, such as a
 * certificate that matches a pattern. Then its part of the document is kept: its recipe. */
#pragma once

#include "translate/translate.h"

/* Gives a network that was just translated from `offer` its recipe, if it needs one. FALSE if
 * it waits and cannot have one: a recipe holds no key. */
gboolean oncd_recipe_keep(const OncdMachine *machine, const OncdOffer *offer, OncdNetwork *network);

/* Translates a network from its recipe again. */
void oncd_recipe_follow(const OncdSurroundings *surroundings, OncdNetwork *network);
