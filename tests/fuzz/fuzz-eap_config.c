#include "convert.h"

static void
fuzz_one(GBytes *input)
{
    fuzz_converter(input, ONC_FOREIGN_EAP_CONFIG);
}
