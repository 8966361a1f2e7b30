#include "launcher.h"
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

/* One execution, as it is gathered from its frames. */
static List arguments, wanted, to_clean, inputs;
static int file = -1;
static bool replaced_a_file, failed;

static void check_folder(Frame frame) {
  char *path = strndupa(frame.bytes, frame.length);
  if (access(path, F_OK) == 0 && access(path, W_OK | X_OK) != 0) send_failure(path);
}

static void close_file(void) {
  if (file >= 0) close(file);
  file = -1;
}

static void fail_input(void) {
  send_failure(inputs.items[inputs.count - 1]);
  close_file();
  failed = true;
}

/* A file of the image is replaced, not written through, as the Engine API would do it. */
static void open_input(Frame frame) {
  append(&inputs, frame.bytes, frame.length);
  const char *path = inputs.items[inputs.count - 1];
  if (unlink(path) == 0) replaced_a_file = true;
  file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
  if (file < 0) fail_input();
}

/* Only a folder that is new counts among the inputs, which go after the run. */
static void make_folder(Frame frame) {
  char *path = strndupa(frame.bytes, frame.length);
  if (is_folder(path)) return;
  append(&inputs, frame.bytes, frame.length);
  if (mkdir(path, 0755) != 0) fail_input();
}

static void write_hosts(Frame frame) {
  int hosts = open("/etc/hosts", O_WRONLY | O_TRUNC | O_CLOEXEC);
  if (hosts < 0 || !write_all(hosts, frame.bytes, frame.length)) send_failure("/etc/hosts");
  if (hosts >= 0) close(hosts);
}

static void execute(bool has_stdin) {
  char unchanged = !replaced_a_file;
  bool was_folder[to_clean.count + 1];
  for (size_t i = 0; i < to_clean.count; i++) {
    unchanged &= !exists(to_clean.items[i], &inputs);
    was_folder[i] = is_folder(to_clean.items[i]) && !is_listed(&inputs, to_clean.items[i]);
  }
  run_program(arguments.items, has_stdin);
  for (size_t i = 0; i < wanted.count; i++) send_wanted(wanted.items[i]);
  for (size_t i = 0; i < to_clean.count; i++) unchanged &= remove_all(to_clean.items[i], was_folder[i]);
  if (is_sealed) unchanged = restore_container();
  send_frame(DONE, &unchanged, 1);
  clear(&arguments), clear(&wanted), clear(&to_clean), clear(&inputs);
}

static void handle(Frame frame) {
  if (frame.type != DATA) close_file();
  switch (frame.type) {
  case CHECK_FOLDER: check_folder(frame); break;
  case HOSTS: write_hosts(frame); break;
  case CHECK_READABLE: check_readable(strndupa(frame.bytes, frame.length)); break;
  case VARIABLE: putenv(strndup(frame.bytes, frame.length)); break;
  case PING: send_frame(DONE, (char[]){1, VERSION}, 2); break;
  case SEAL: seal(strndupa(frame.bytes, frame.length)); break;
  case MAKE_FOLDER: make_folder(frame); break;
  case PUT_FILE: open_input(frame); break;
  case DATA:
    if (file >= 0 && !write_all(file, frame.bytes, frame.length)) fail_input();
    break;
  case ARGUMENT: append(&arguments, frame.bytes, frame.length); break;
  case WANT: append(&wanted, frame.bytes, frame.length); break;
  case CLEAN: append(&to_clean, frame.bytes, frame.length); break;
  case RUN:
    /* After a failure the server removes the container. The program must not start on half its inputs meanwhile. */
    if (!failed) execute(frame.bytes[0] == '1');
    break;
  default: break; /* the rest of a stdin that the program did not read */
  }
}

int main(void) {
  /* Ending a run kills every process in reach, which outside a container would be all of the user's. */
  if (getpid() != 1) {
    fputs("The dockwps launcher runs only as process 1 of a container.\n", stderr);
    return 2;
  }
  /* Shuts /proc/1/fd and ptrace, so that no program can read or forge frames. */
  prctl(PR_SET_DUMPABLE, 0);
  prepare_signals();
  for (Frame frame;;) {
    if (take_frame(&frame)) handle(frame);
    else await_server();
  }
}
