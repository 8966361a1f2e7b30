/* Hands large outputs to the server as files. The outbox is a folder of the server's that is opened here and then moved
   out of the container, so no program has a path to it. Whatever cannot be put there is sent in frames. */
#include "launcher.h"
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

#define LARGE (256 * 1024)
/* The server holds this much of a run in memory, and would write the rest to files anyway. */
#define MOST_IN_FRAMES (1024 * 1024)
#define COPY_STEP (8 * 1024 * 1024)

static int outbox = -1;
static char *outbox_path;
/* 0 if this run does not use the outbox. */
static uint64_t output_limit, room, in_frames;
static char name[24];

static enum { HOLDING, STORING, SENDING } stdout_state = SENDING;
static char held[LARGE];
static uint64_t stdout_size;
static int stdout_file = -1;

/* Gives the bytes that were copied, or -1. Btrfs and XFS share the blocks instead. */
int64_t copy_file(int from, int to, bool starts_writeback) {
  for (int64_t total = 0;;) {
    ssize_t count = copy_file_range(from, NULL, to, NULL, COPY_STEP, 0);
    /* It fails between two file systems, and some give 0 before their end. */
    if (count <= 0) count = sendfile(to, from, NULL, COPY_STEP);
    if (count <= 0) return count < 0 ? -1 : total;
    /* The server will sync a result, which is then quick. */
    if (starts_writeback && count == COPY_STEP) sync_file_range(to, total, count, SYNC_FILE_RANGE_WRITE);
    total += count;
  }
}

/* The server may be another user, who can link only to a file that it may write. */
static int create_file(void) {
  static unsigned long count;
  snprintf(name, sizeof name, "%lu", count++);
  int fd = openat(outbox, name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
  if (fd >= 0) fchmod(fd, 0666);
  return fd;
}

static bool store(int from) {
  int fd = create_file();
  if (fd < 0) return false;
  bool is_whole = copy_file(from, fd, true) >= 0;
  is_whole &= close(fd) == 0;
  if (is_whole) send_frame(STORED, name, strlen(name));
  else unlinkat(outbox, name, 0);
  return is_whole;
}

void open_outbox(const char *path) {
  outbox_path = strdup(path);
  outbox = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
  if (outbox < 0) send_failure(path);
  else send_frame(DONE, "\1", 1);
}

void check_outbox(const char *source) {
  if (access(outbox_path, F_OK) == 0) return errno = EEXIST, send_failure(outbox_path);
  int fd = open_source(source);
  if (fd < 0 || !store(fd)) send_failure(source);
  if (fd >= 0) close(fd);
}

void use_outbox(uint64_t limit) {
  output_limit = limit;
  in_frames = stdout_size = 0;
  stdout_state = limit ? HOLDING : SENDING;
}

void begin_output(void) { room = output_limit; }

void send_content(int fd, const char *path) {
  static char bytes[CHUNK];
  struct stat info;
  uint64_t size = fstat(fd, &info) == 0 ? info.st_size : 0;
  if (size && size <= room && (size >= LARGE || in_frames > MOST_IN_FRAMES) && store(fd)) room -= size;
  else {
    ssize_t count;
    for (off_t at = 0; (count = pread(fd, bytes, sizeof bytes, at)) > 0; at += count) send_frame(CONTENT, bytes, count);
    if (count < 0) send_failure(path);
    in_frames += size;
  }
  close(fd);
}

static void send_held(size_t length) {
  for (size_t at = 0; at < length; at += CHUNK) send_frame(STDOUT, held + at, length - at < CHUNK ? length - at : CHUNK);
}

static void discard_stdout_file(void) {
  if (stdout_file >= 0) close(stdout_file), unlinkat(outbox, name, 0);
  stdout_file = -1;
  stdout_state = SENDING;
}

static void start_storing(int pipe) {
  stdout_file = create_file();
  stdout_state = STORING;
  fcntl(pipe, F_SETPIPE_SZ, LARGE_PIPE);
  if (stdout_file >= 0 && write_all(stdout_file, held, sizeof held)) return;
  discard_stdout_file();
  send_held(sizeof held);
}

static void send_stored_in_frames(void) {
  ssize_t count;
  for (off_t at = 0; (count = pread(stdout_file, held, sizeof held, at)) > 0; at += count) send_held(count);
  if (count < 0) send_failure("stdout");
  discard_stdout_file();
}

bool gathers_stdout(void) { return stdout_state != SENDING; }

/* Gives what read() would, but is positive too if the pipe's content is left to be sent in frames. */
ssize_t gather_stdout(int pipe) {
  bool is_holding = stdout_state == HOLDING;
  ssize_t count = is_holding ? read(pipe, held + stdout_size, sizeof held - stdout_size)
                             : splice(pipe, NULL, stdout_file, NULL, LARGE_PIPE, SPLICE_F_NONBLOCK);
  if (count < 0 && errno != EAGAIN && !is_holding) return send_stored_in_frames(), 1;
  if (count <= 0) return count;
  stdout_size += count;
  if (stdout_size % COPY_STEP < (size_t)count && !is_holding) sync_file_range(stdout_file, 0, 0, SYNC_FILE_RANGE_WRITE);
  /* The server sees that it is too large, and ends the run. */
  if (stdout_size > output_limit) end_stdout();
  else if (is_holding && stdout_size == sizeof held) start_storing(pipe);
  return count;
}

void end_stdout(void) {
  if (stdout_state == HOLDING) send_held(stdout_size);
  if (stdout_state == STORING && close(stdout_file) != 0) send_failure("stdout");
  if (stdout_state == STORING) send_frame(STORED, name, strlen(name));
  stdout_file = -1;
  stdout_state = SENDING;
}
