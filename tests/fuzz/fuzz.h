/* What every fuzz target includes. It defines fuzz_one(), which gets each input. */
#pragma once

#include <stdint.h>

#include "base/base.h"

static void fuzz_one(GBytes *input);

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int
LLVMFuzzerInitialize(int *argc, char ***argv)
{
    onc_init();
    return 0;
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    g_autoptr(GBytes) input = g_bytes_new_static(data, size);

    fuzz_one(input);
    return 0;
}
