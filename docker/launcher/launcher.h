/*
 * The launcher is process 1 of a container that is started ahead. It takes work as frames on stdin and answers in
 * frames on stdout: a type byte, a big-endian 32-bit length, and the payload. src/runtime/docker/launcher/frames.ts has the
 * other half.
 */
#pragma once
#define _GNU_SOURCE
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#define CHUNK 65536
#define LARGE_PIPE (1024 * 1024)
/* Raised whenever a frame is added or changed. */
#define VERSION 4

enum {
  /* From the server. */
  CHECK_FOLDER = 'K', /* path; answered by FAILURE if it cannot be written to */
  CHECK_READABLE = 'L', /* '1' to look at all that is in it, else '0'; path. Answered by DONE or FAILURE */
  VARIABLE = 'V',     /* NAME=VALUE, for every program from now on */
  HOSTS = 'N',        /* the content of /etc/hosts */
  PING = 'P',         /* answered by DONE, with VERSION as a second byte */
  OPEN_OUTBOX = 'O',  /* path. Answered by DONE or FAILURE */
  CHECK_OUTBOX = 'T', /* a source to put into it. Answered by STORED or FAILURE */
  SEAL = 'S',         /* '1' if the network is its own, else '0'; the disk limit. Answered by DONE or FAILURE */
  KEEP = 'H',         /* hash; the content follows as DATA */
  DROP = 'G',         /* hash */
  MAKE_FOLDER = 'M',  /* path */
  PUT_FILE = 'F',     /* path; its content follows as DATA, or as one COPY */
  DATA = 'D',
  COPY = 'Y',         /* a source: an absolute path, or the hash of a kept blob */
  EXECUTABLE = 'X',   /* the path of an input */
  PUT_LINK = 'Z',     /* path; NUL; target */
  USE_OUTBOX = 'B',   /* the most bytes that one output of this run may have there */
  ARGUMENT = 'A',
  RUN_VARIABLE = 'U', /* NAME=VALUE, for the next program alone */
  WANT = 'W',         /* '1' if it may be a folder, else '0'; path; NUL; glob for the folder's members */
  CLEAN = 'C',        /* path; NUL; glob. Removed after the run */
  RUN = 'R',          /* '1' if stdin follows, else '0' */
  STDIN = 'I',
  STDIN_COPY = 'J',   /* a source */
  STDIN_END = 'E',
  WATCH = 'Q',        /* '1' or '0': whether to send SETTLED from now on */
  /* To the server. */
  STDOUT = 'o',
  STDERR = 'e',
  SETTLED = 't',      /* a Rest other than WORKING */
  EXITED = 'x',       /* exit value; 1 if memory ran out, 0 if not, 2 if unknown; 1 if it passed the disk limit */
  FOUND = 'w',        /* for each WANT in order: a kind (see outputs.c) */
  MEMBER = 'm',       /* kind; name; NUL; a link's target */
  CONTENT = 'd',      /* of the last file that was announced */
  STORED = 's',       /* a name in the outbox, in place of all STDOUT or of a file's CONTENT */
  DONE = 'z',         /* 1 if the container is as it was before the run. Else 0, and what differs if it is sealed */
  FAILURE = '!',      /* text */
};

typedef struct {
  char type;
  char *bytes;
  size_t length;
} Frame;

/* NULL-terminated, and owns its strings. */
typedef struct {
  char **items;
  size_t count;
} List;

/* frames.c */
void *resize(void *memory, size_t size);
bool take_frame(Frame *frame);
void receive(void);
void send_frame(char type, const void *bytes, size_t length);
void send_failure(const char *subject);
void flush_frames(void);
bool write_all(int fd, const char *bytes, size_t length);
void append(List *list, const char *bytes, size_t length);
void clear(List *list);
bool is_listed(const List *list, const char *item);

/* inputs.c */
extern List inputs;
extern bool has_replaced_a_file, has_failed_input;
void make_folder(const char *path);
void put_file(const char *path);
void put_data(Frame frame);
void put_copy(const char *source);
void end_file(void);
void make_executable(const char *path);
void put_link(const char *path, const char *target);
void keep_blob(const char *hash);
void drop_blob(const char *hash);
int open_source(const char *source);

/* outbox.c */
int64_t copy_file(int from, int to, bool starts_writeback);
void open_outbox(const char *path);
void check_outbox(const char *source);
void use_outbox(uint64_t limit);
void begin_output(void);
void send_content(int fd, const char *path);
bool gathers_stdout(void);
ssize_t gather_stdout(int pipe);
void end_stdout(void);

/* program.c */
void prepare_signals(void);
void await_server(void);
void run_program(char **argv, List *variables, bool has_stdin);

/* outputs.c */
void send_wanted(const char *request);
bool exists(const char *request, const List *besides);
bool is_folder(const char *path);
bool remove_all(const char *request, bool was_folder);

/* mounts.c */
void check_readable(const char *request);
bool is_mount_point(int parent, const char *name);

/* seal.c */
extern bool is_sealed;
extern uint64_t disk_limit;
void seal(const char *request);
const char *restore_container(void);

/* folders.c */
bool remember_folder(const char *path);
const char *restore_folders(void);
bool is_over_disk_limit(void);

/* single.c */
int run_single(const char *folder);

/* settle.c */
/* UNSURE: one process waits for input but another sleeps, or /proc does not tell. */
typedef enum { WORKING, UNSURE, AT_REST } Rest;
Rest state_of_processes(void);
ssize_t read_text(const char *path, char *text, size_t capacity);
