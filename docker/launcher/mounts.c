/* Looks at mounts with the rights of the program's user. */
#include "launcher.h"
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* A check must end, even for millions of tiles. */
#define MOST_ENTRIES 200000

enum { UNREADABLE = 1, ENOUGH };

static long entries_left;

/* Opening honours capabilities, which access() leaves aside. A link is followed, as the program would follow it. */
static int try_entry(const char *path, const struct stat *info, int type, struct FTW *place) {
  (void)place;
  if (type != FTW_NS && !S_ISREG(info->st_mode) && !S_ISDIR(info->st_mode) && !S_ISLNK(info->st_mode)) return 0;
  int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
  struct stat inside;
  /* A folder that can be listed may still be closed to anyone who would enter it. */
  bool is_readable = fd >= 0 && (type != FTW_D || fstatat(fd, ".", &inside, 0) == 0);
  if (!is_readable) send_failure(path);
  if (fd >= 0) close(fd);
  if (!is_readable) return UNREADABLE;
  return --entries_left > 0 ? 0 : ENOUGH;
}

void check_readable(const char *request) {
  const char *path = request + 1;
  entries_left = *request == '1' ? MOST_ENTRIES : 1;
  int result = nftw(path, try_entry, 16, FTW_PHYS);
  if (result < 0) send_failure(path);
  else if (result != UNREADABLE) send_frame(DONE, "\1", 1);
}

static long mount_id(int fd) {
  char path[40], text[256];
  snprintf(path, sizeof path, "/proc/self/fdinfo/%d", fd);
  char *line = read_text(path, text, sizeof text) > 0 ? strstr(text, "mnt_id:") : NULL;
  return line ? atol(line + strlen("mnt_id:")) : -1;
}

/* A bind mount may be on the same device as its parent, so only the mounts' ids can tell. */
bool is_mount_point(int parent, const char *name) {
  int fd = openat(parent, name, O_PATH | O_NOFOLLOW | O_CLOEXEC);
  bool differs = fd >= 0 && mount_id(fd) != mount_id(parent);
  if (fd >= 0) close(fd);
  return differs;
}
