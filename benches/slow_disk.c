/* Preloaded into a program on Linux, this makes the files under $SLOW_FOLDER answer as over a network.
 *
 * One millisecond passes for each open, listing and look-up by name, and for a read that starts in another
 * 128 KiB of its file than those that were read lately. The waits of several threads overlap.
 */
#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define NEXT(function) ((typeof(&function))dlsym(RTLD_NEXT, #function))
#define MOST_FILES 4096
#define REMEMBERED 256

/* For each descriptor, the stretches that its client has cached, counted from 1. NULL if it is not slow. */
static atomic_long *_Atomic stretches[MOST_FILES];

static int wait_for(const char *path) {
    const char *folder = getenv("SLOW_FOLDER");
    int is_slow = folder && path && strncmp(path, folder, strlen(folder)) == 0;
    if (is_slow) usleep(1000);
    return is_slow;
}

int open64(const char *path, int flags, ...) {
    va_list more;
    va_start(more, flags);
    mode_t mode = flags & O_CREAT ? va_arg(more, mode_t) : 0;
    va_end(more);
    int is_slow = wait_for(path);
    int file = openat(AT_FDCWD, path, flags, mode);
    if (file >= 0 && file < MOST_FILES)
        free(atomic_exchange(&stretches[file], is_slow ? calloc(REMEMBERED, sizeof(atomic_long)) : NULL));
    return file;
}

DIR *opendir(const char *path) {
    wait_for(path);
    return NEXT(opendir)(path);
}

int statx(int folder, const char *path, int flags, unsigned mask, struct statx *status) {
    wait_for(path);
    return NEXT(statx)(folder, path, flags, mask, status);
}

ssize_t pread64(int file, void *buffer, size_t length, off64_t offset) {
    static typeof(&pread64) _Atomic next;
    if (!next) next = NEXT(pread64);
    atomic_long *cached = file >= 0 && file < MOST_FILES ? stretches[file] : NULL;
    long stretch = offset / (128 << 10) + 1;
    if (cached && atomic_exchange(&cached[stretch % REMEMBERED], stretch) != stretch) usleep(1000);
    return next(file, buffer, length, offset);
}
