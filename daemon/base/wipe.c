/* Secrets pass through libnm, GKeyFile, GVariant and GnuTLS, whose buffers oncd cannot reach. So
 * the daemon has the C library wipe every block as it is freed. */

#include "base/wipe.h"

#include <glib.h>
#include <malloc.h>
#include <string.h>

#define STACK_TO_WIPE (96 * 1024)

#if defined(__has_feature)
#if __has_feature(address_sanitizer)
#define HAS_OWN_ALLOCATOR 1
#endif
#endif

#if defined(WITH_WIPING_FREE) && defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__) &&           \
    !defined(HAS_OWN_ALLOCATOR)

void libc_free(void *block) __asm__("__libc_free");

void
free(void *block) /* NOLINT(readability-inconsistent-declaration-parameter-name) */
{
    if (!block)
        return;
    explicit_bzero(block, malloc_usable_size(block));
    libc_free(block);
}

void *
realloc(void *block, size_t size) /* NOLINT(readability-inconsistent-declaration-parameter-name) */
{
    size_t held = block ? malloc_usable_size(block) : 0;
    void *moved;

    if (block && size > 0 && size <= held && size >= held / 2)
        return block;
    moved = block && size == 0 ? NULL : malloc(size);
    if (!moved && size > 0)
        return NULL;
    if (moved && block)
        memcpy(moved, block, MIN(size, held));
    free(block);
    return moved;
}

#endif

void
oncd_wipe_init(void)
{
#ifdef __GLIBC__
    /* An arena for each thread would outlive the imports that made it. */
    mallopt(M_ARENA_MAX, 1);
#endif
}

G_NO_INLINE void
oncd_wipe_stack(void)
{
    char stack[STACK_TO_WIPE];

    explicit_bzero(stack, sizeof stack);
}

void
oncd_wipe_return_memory(void)
{
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}
