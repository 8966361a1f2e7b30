/* Sends and removes a run's files. No process of the program is left by then, so they cannot change meanwhile. */
#include "launcher.h"
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define OPEN_FOLDERS 16
#define MOST_COMPARED 2000

/* Only a folder's member is called EXECUTABLE_FILE. */
enum { ABSENT = '-', FILE_KIND = 'f', EXECUTABLE_FILE = 'e', FOLDER = 'd', LINK = 'l', DEAD_LINK = 'x', PIPE = 'p', DEVICE = 'c', UNREADABLE = 'u' };

/* nftw passes no argument of ours. */
static const char *glob;
static size_t root_length;
static const List *ignored;

static const char *glob_of(const char *request) { return request + strlen(request) + 1; }

static char kind_of(mode_t mode) {
  return S_ISREG(mode) ? FILE_KIND : S_ISDIR(mode) ? FOLDER : S_ISLNK(mode) ? LINK : S_ISFIFO(mode) ? PIPE : DEVICE;
}

/* May match more than the server's rule, which has the last word. */
static bool is_member(const char *path, const struct FTW *place) {
  if (place->level == 0) return false;
  return !*glob || fnmatch(glob, path + root_length, strstr(glob, "**") ? 0 : FNM_PATHNAME) == 0;
}

static int walk(const char *request, int (*visit)(const char *, const struct stat *, int, struct FTW *), int flags) {
  char root[PATH_MAX];
  if (!realpath(request, root)) return errno == ENOENT || errno == ENOTDIR ? 0 : -1;
  glob = glob_of(request);
  root_length = root[1] ? strlen(root) + 1 : 1;
  return nftw(root, visit, OPEN_FOLDERS, flags | FTW_PHYS | FTW_MOUNT);
}

/* The engine reads any file; we can read one of the program's own once it is made readable. */
static int open_output(const char *path) {
  int fd = open(path, O_RDONLY | O_CLOEXEC);
  return fd < 0 && errno == EACCES && chmod(path, 0600) == 0 ? open(path, O_RDONLY | O_CLOEXEC) : fd;
}

static int send_member(const char *path, const struct stat *info, int type, struct FTW *place) {
  if (!is_member(path, place)) return 0;
  char member[2 * PATH_MAX + 2];
  char kind = type == FTW_F || type == FTW_D || type == FTW_SL ? kind_of(info->st_mode) : UNREADABLE;
  int fd = kind == FILE_KIND ? open_output(path) : -1;
  if (kind == FILE_KIND && fd < 0) kind = UNREADABLE;
  if (kind == FILE_KIND && info->st_mode & S_IXUSR) kind = EXECUTABLE_FILE;
  size_t length = snprintf(member, PATH_MAX + 1, "%c%.*s", kind, PATH_MAX - 1, path + root_length) + 1;
  ssize_t target_length = kind == LINK ? readlink(path, member + length, PATH_MAX) : 0;
  send_frame(MEMBER, member, length + (target_length > 0 ? target_length : 0));
  if (fd >= 0) send_content(fd, path);
  return 0;
}

void send_wanted(const char *request) {
  bool may_be_folder = *request++ == '1';
  begin_output();
  struct stat info;
  char kind = stat(request, &info) == 0 ? kind_of(info.st_mode) : lstat(request, &info) == 0 ? DEAD_LINK : ABSENT;
  int fd = kind == FILE_KIND ? open_output(request) : -1;
  if (kind == FILE_KIND && fd < 0) kind = UNREADABLE;
  send_frame(FOUND, &kind, 1);
  if (fd >= 0) send_content(fd, request);
  if (kind == FOLDER && may_be_folder && walk(request, send_member, 0) != 0) send_failure(request);
}

static int stop_at_member(const char *path, const struct stat *info, int type, struct FTW *place) {
  (void)info;
  return type != FTW_D && is_member(path, place) && !is_listed(ignored, path);
}

/* Whether the image itself has a file here, which cleaning would take from the next run. */
bool exists(const char *request, const List *besides) {
  struct stat info;
  ignored = besides;
  if (lstat(request, &info) != 0 || is_listed(besides, request)) return false;
  /* Looking for each member among very many inputs would take longer than replacing the container. */
  return !S_ISDIR(info.st_mode) || besides->count > MOST_COMPARED || walk(request, stop_at_member, 0) != 0;
}

bool is_folder(const char *path) {
  struct stat info;
  return lstat(path, &info) == 0 && S_ISDIR(info.st_mode);
}

static int remove_member(const char *path, const struct stat *info, int type, struct FTW *place) {
  (void)info;
  if (!is_member(path, place) || (type == FTW_DP && *glob)) return 0;
  return remove(path);
}

/* A folder is emptied and stays, unless the run made it. */
bool remove_all(const char *request, bool was_folder) {
  struct stat info;
  if (lstat(request, &info) != 0) return !was_folder && (errno == ENOENT || errno == ENOTDIR);
  if (!S_ISDIR(info.st_mode)) return !was_folder && !*glob_of(request) && unlink(request) == 0;
  return walk(request, remove_member, FTW_DEPTH) == 0 && (was_folder || rmdir(request) == 0);
}
