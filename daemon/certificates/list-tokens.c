/* oncd-list-tokens: prints the client certificates of the PKCS#11 tokens for the daemon. */
#include "pki/token.h"

#include <unistd.h>

int
main(void)
{
    g_autoptr(json_t) clients = NULL;
    int output = dup(STDOUT_FILENO);

    /* Some modules print. */
    if (output < 0 || dup2(STDERR_FILENO, STDOUT_FILENO) < 0)
        return 1;
    onc_init();
    clients = oncd_tokens_list();
    return json_dumpfd(clients, output, JSON_COMPACT) < 0;
}
