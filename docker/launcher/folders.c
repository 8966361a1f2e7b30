/* Remembers the writable folders of a sealed container, and takes out of them whatever a run has added. */
#include "launcher.h"
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/fs.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

/* Each is looked at after every run, which beyond this takes longer than starting a container. */
#define MOST_ENTRIES 100000
#define MOST_DEPTH 128

typedef struct Entry {
  char *name;
  struct stat info;
  /* Only a folder that can be listed has these. Its entries are sorted by name. */
  bool is_open;
  char *attributes;
  size_t attributes_length;
  struct Entry *entries;
  size_t count;
} Entry;

static Entry mounts;
static size_t remembered;
static char attributes[8192];

static int open_folder(int parent, const char *name) {
  return openat(parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
}

static struct dirent *next_entry(DIR *folder) {
  struct dirent *entry;
  while ((entry = readdir(folder)) && (!strcmp(entry->d_name, ".") || !strcmp(entry->d_name, ".."))) continue;
  return entry;
}

static int by_name(const void *one, const void *other) { return strcmp(((Entry *)one)->name, ((Entry *)other)->name); }

static Entry *find(const Entry *folder, const char *name) {
  return folder && folder->count ? bsearch(&(Entry){.name = (char *)name}, folder->entries, folder->count, sizeof(Entry), by_name) : NULL;
}

/* Extended attributes, access lists and the flags of chattr. In a file, changing them changes its ctime; a folder's
   ctime changes with every run, so they are read. Gives their length, or 0 if they do not fit. */
static size_t read_attributes(int fd) {
  struct { long flags, generation; struct fsxattr more; } inode;
  memset(&inode, 0, sizeof inode);
  ioctl(fd, FS_IOC_GETFLAGS, &inode.flags);
  ioctl(fd, FS_IOC_GETVERSION, &inode.generation);
  ioctl(fd, FS_IOC_FSGETXATTR, &inode.more);
  char *names = mempcpy(attributes, &inode, sizeof inode), *limit = attributes + sizeof attributes;
  ssize_t length = flistxattr(fd, names, (limit - names) / 2);
  if (length < 0) return errno == ENOTSUP ? sizeof inode : 0;
  char *end = names + length;
  for (char *name = names; name < names + length; name += strlen(name) + 1) {
    ssize_t size = limit - end > 1 ? fgetxattr(fd, name, end, limit - end - 1) : -1;
    if (size < 0) return 0;
    end += size;
    *end++ = '\0';
  }
  return end - attributes;
}

/* The first reading of a file sets its atime, which would tell the next run what this one has read. */
static void read_once(int parent, const char *name, mode_t mode) {
  char byte;
  if (S_ISLNK(mode)) (void)!readlinkat(parent, name, &byte, 1);
  int fd = S_ISREG(mode) ? openat(parent, name, O_RDONLY | O_CLOEXEC) : -1;
  if (fd < 0) return;
  (void)!read(fd, &byte, 1);
  close(fd);
}

static bool remember(int parent, const char *name, Entry *holder, int depth) {
  struct stat info;
  if (++remembered > MOST_ENTRIES || depth > MOST_DEPTH) return errno = E2BIG, false;
  if (fstatat(parent, name, &info, AT_SYMLINK_NOFOLLOW)) return false;
  /* Another mount is either read-only, or remembered by itself. */
  bool is_other_mount = depth > 0 && is_mount_point(parent, name);
  if (!is_other_mount) read_once(parent, name, info.st_mode);
  if ((holder->count & (holder->count - 1)) == 0) holder->entries = resize(holder->entries, (holder->count * 2 + 1) * sizeof(Entry));
  Entry *entry = &holder->entries[holder->count++];
  *entry = (Entry){.name = strdup(name)};
  if (is_other_mount) return true;
  fstatat(parent, name, &entry->info, AT_SYMLINK_NOFOLLOW);
  int fd = S_ISDIR(info.st_mode) ? open_folder(parent, name) : -1;
  /* A folder that cannot be listed might hide a writable one, unless it cannot be entered either. */
  if (fd < 0) return !S_ISDIR(info.st_mode) || (faccessat(parent, name, X_OK, 0) != 0 && info.st_uid != geteuid());
  entry->is_open = true;
  entry->attributes_length = read_attributes(fd);
  entry->attributes = memcpy(resize(NULL, entry->attributes_length + 1), attributes, entry->attributes_length);
  DIR *folder = fdopendir(fd);
  bool is_whole = entry->attributes_length > 0;
  for (struct dirent *each; is_whole && (each = next_entry(folder));) is_whole = remember(fd, each->d_name, entry, depth + 1);
  closedir(folder);
  if (entry->count) qsort(entry->entries, entry->count, sizeof(Entry), by_name);
  return is_whole;
}

bool remember_folder(const char *path) { return remember(AT_FDCWD, path, &mounts, 0); }

/* A program may have closed a folder of its own, even to itself. */
static int force_open(int parent, const char *name) {
  struct stat info;
  if (fstatat(parent, name, &info, AT_SYMLINK_NOFOLLOW) || !S_ISDIR(info.st_mode)) return -1;
  if ((info.st_mode & S_IRWXU) != S_IRWXU) fchmodat(parent, name, (info.st_mode & 07777) | S_IRWXU, 0);
  return open_folder(parent, name);
}

static bool remove_tree(int parent, const char *name, int depth) {
  if (unlinkat(parent, name, 0) == 0) return true;
  int fd = depth < MOST_DEPTH ? force_open(parent, name) : -1;
  if (fd < 0) return false;
  DIR *folder = fdopendir(fd);
  bool is_empty = true;
  for (struct dirent *each; is_empty && (each = next_entry(folder));) is_empty = remove_tree(fd, each->d_name, depth + 1);
  closedir(folder);
  return unlinkat(parent, name, AT_REMOVEDIR) == 0;
}

static bool same_time(struct timespec one, struct timespec other) { return one.tv_sec == other.tv_sec && one.tv_nsec == other.tv_nsec; }

static bool restore(int parent, const Entry *entry) {
  const struct stat *was = &entry->info;
  struct stat is;
  if (!was->st_mode) return is_mount_point(parent, entry->name);
  if (fstatat(parent, entry->name, &is, AT_SYMLINK_NOFOLLOW)) return false;
  if (is.st_ino != was->st_ino || is.st_mode != was->st_mode || is.st_uid != was->st_uid || is.st_gid != was->st_gid) return false;
  /* No program can set a ctime back. */
  if (!entry->is_open) return same_time(is.st_ctim, was->st_ctim) && same_time(is.st_atim, was->st_atim);

  int fd = open_folder(parent, entry->name);
  if (fd < 0) return false;
  DIR *folder = fdopendir(fd);
  size_t found = 0;
  bool is_same = true;
  for (struct dirent *each; is_same && (each = next_entry(folder));) {
    const Entry *known = find(entry, each->d_name);
    found += known != NULL;
    is_same = known ? restore(fd, known) : remove_tree(fd, each->d_name, 0);
  }
  /* Some file systems never shrink a folder that has held many names. */
  is_same = is_same && found == entry->count && fstat(fd, &is) == 0 && is.st_size == was->st_size;
  is_same = is_same && read_attributes(fd) == entry->attributes_length && !memcmp(attributes, entry->attributes, entry->attributes_length);
  /* Every folder gets its times anew, so that they do not show which ones were used. Only its owner can set the old ones. */
  if (futimens(fd, (struct timespec[]){was->st_atim, was->st_mtim}) && futimens(fd, NULL)) is_same &= same_time(is.st_ctim, was->st_ctim);
  closedir(folder);
  return is_same;
}

/* Gives the mount that is not as it was, or NULL. */
const char *restore_folders(void) {
  for (size_t i = 0; i < mounts.count; i++) {
    if (!restore(AT_FDCWD, &mounts.entries[i])) return mounts.entries[i].name;
  }
  return NULL;
}

/* What a run has added under a folder. What cannot be measured counts as too much. */
static uint64_t added_bytes(int parent, const char *name, const Entry *known, int depth) {
  struct stat info;
  if ((known && !known->info.st_mode) || fstatat(parent, name, &info, AT_SYMLINK_NOFOLLOW)) return 0;
  blkcnt_t blocks = info.st_blocks - (known ? known->info.st_blocks : 0);
  uint64_t bytes = blocks > 0 ? (uint64_t)blocks * 512 / (S_ISDIR(info.st_mode) || !info.st_nlink ? 1 : info.st_nlink) : 0;
  if (!S_ISDIR(info.st_mode)) return bytes;
  if (depth > 4 * MOST_DEPTH) return disk_limit + 1;
  int fd = (info.st_mode & (S_IRUSR | S_IXUSR)) == (S_IRUSR | S_IXUSR) ? open_folder(parent, name) : force_open(parent, name);
  if (fd < 0) return bytes;
  DIR *folder = fdopendir(fd);
  for (struct dirent *each; bytes <= disk_limit && (each = next_entry(folder));) bytes += added_bytes(fd, each->d_name, find(known, each->d_name), depth + 1);
  closedir(folder);
  return bytes;
}

bool is_over_disk_limit(void) {
  uint64_t bytes = 0;
  for (size_t i = 0; i < mounts.count; i++) {
    /* Shared memory has a limit of its own. */
    if (strncmp(mounts.entries[i].name, "/dev/", 5)) bytes += added_bytes(AT_FDCWD, mounts.entries[i].name, &mounts.entries[i], 0);
  }
  return bytes > disk_limit;
}
