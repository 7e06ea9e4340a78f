/* A user's own copy of a network of device policy, which holds their credentials. */
#pragma once

#include "translate/translate.h"

/* The copy that follows `before`, a user's network of either policy, or NULL. `offer` is what the
 * device's network goes by. */
OncdNetwork *oncd_copy_follow(const OncdSurroundings *surroundings, const OncdOffer *offer,
                              const OncdNetwork *before);
