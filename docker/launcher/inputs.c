/* Writes a run's input files. Their content comes in frames, from a file in the inbox, or from a blob that is kept. */
#include "launcher.h"
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

/* A kept blob is a file in memory that has no name, so only this process can reach it. */
typedef struct Kept {
  char *hash;
  int fd;
  struct Kept *next;
} Kept;

List inputs;
bool has_replaced_a_file, has_failed_input;
static Kept *kept;
/* Where DATA goes, and its name for a failure. */
static int file = -1;
static const char *subject;

void end_file(void) {
  if (file >= 0) close(file);
  file = -1;
}

static void fail(void) {
  send_failure(subject);
  end_file();
  has_failed_input = true;
}

static const char *add_input(const char *path) {
  append(&inputs, path, strlen(path));
  return subject = inputs.items[inputs.count - 1];
}

/* Only a folder that is new counts among the inputs, which go after the run. */
void make_folder(const char *path) {
  if (!is_folder(path) && mkdir(add_input(path), 0755) != 0) fail();
}

/* A file of the image is replaced, not written through, as the Engine API would do it. */
static void make_room(const char *path) { has_replaced_a_file |= unlink(add_input(path)) == 0; }

void put_file(const char *path) {
  make_room(path);
  file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
  if (file < 0) fail();
}

void make_executable(const char *path) {
  subject = path;
  if (chmod(path, 0755) != 0) fail();
}

void put_link(const char *path, const char *target) {
  make_room(path);
  if (symlink(target, path) != 0) fail();
}

void put_data(Frame frame) {
  if (file >= 0 && !write_all(file, frame.bytes, frame.length)) fail();
}

static Kept **place_of(const char *hash) {
  Kept **place = &kept;
  while (*place && strcmp((*place)->hash, hash) != 0) place = &(*place)->next;
  return place;
}

int open_source(const char *source) {
  if (*source == '/') return open(source, O_RDONLY | O_CLOEXEC);
  Kept *blob = *place_of(source);
  if (!blob) return errno = ENOENT, -1;
  lseek(blob->fd, 0, SEEK_SET);
  return fcntl(blob->fd, F_DUPFD_CLOEXEC, 0);
}

void put_copy(const char *source) {
  if (file < 0) return;
  int from = open_source(source);
  if (from < 0 || copy_file(from, file, false) < 0) fail();
  if (from >= 0) close(from);
}

void keep_blob(const char *hash) {
  subject = "an item in memory";
  int fd = memfd_create("kept", MFD_CLOEXEC);
  if (fd < 0 || (file = fcntl(fd, F_DUPFD_CLOEXEC, 0)) < 0) return fail();
  Kept *blob = resize(NULL, sizeof *blob);
  *blob = (Kept){strdup(hash), fd, kept};
  kept = blob;
}

void drop_blob(const char *hash) {
  Kept **place = place_of(hash), *blob = *place;
  if (!blob) return;
  *place = blob->next;
  close(blob->fd), free(blob->hash), free(blob);
}
