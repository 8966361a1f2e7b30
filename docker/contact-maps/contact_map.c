#include "contact_map.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MOST_RESIDUES 100000

void fail(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  vfprintf(stderr, format, arguments);
  va_end(arguments);
  fputc('\n', stderr);
  exit(1);
}

void *allocate(size_t count, size_t size) {
  void *memory = calloc(count ? count : 1, size);
  if (!memory) fail("There is not enough memory for maps of this size.");
  return memory;
}

int compare_contacts(const void *a, const void *b) {
  const Contact *x = a, *y = b;
  return x->low != y->low ? x->low - y->low : x->high - y->high;
}

static void append(ContactMap *map, int *capacity, int i, int j) {
  if (map->count == *capacity) {
    Contact *larger = allocate(*capacity *= 2, sizeof(Contact));
    memcpy(larger, map->contacts, map->count * sizeof(Contact));
    free(map->contacts);
    map->contacts = larger;
  }
  map->contacts[map->count++] = i < j ? (Contact){i, j} : (Contact){j, i};
}

static void sort_and_drop_repeats(ContactMap *map) {
  qsort(map->contacts, map->count, sizeof(Contact), compare_contacts);
  int kept = 0;
  for (int c = 0; c < map->count; c++) {
    if (!kept || compare_contacts(&map->contacts[kept - 1], &map->contacts[c])) map->contacts[kept++] = map->contacts[c];
  }
  map->count = kept;
}

ContactMap read_contact_map(const char *path, const char *role) {
  FILE *file = fopen(path, "r");
  if (!file) fail("The %s contact map cannot be opened.", role);
  int capacity = 1024;
  ContactMap map = {.contacts = allocate(capacity, sizeof(Contact))};
  char *line = NULL, extra;
  size_t size = 0;
  for (int number = 1; getline(&line, &size, file) >= 0; number++) {
    line[strcspn(line, "#")] = '\0';
    if (sscanf(line, " %c", &extra) != 1) continue;
    long i, j;
    if (!map.residues) {
      if (sscanf(line, " residues %ld %c", &i, &extra) != 1 || i < 1 || i > MOST_RESIDUES) {
        fail("The %s file is no contact map: expected \"residues N\" on line %d, with N from 1 to %d.", role, number,
             MOST_RESIDUES);
      }
      map.residues = i;
    } else if (sscanf(line, "%ld %ld %c", &i, &j, &extra) == 2 && i != j && i >= 1 && j >= 1 && i <= map.residues &&
               j <= map.residues) {
      append(&map, &capacity, i - 1, j - 1);
    } else {
      fail("Line %d of the %s contact map: expected two different residues from 1 to %d.", number, role, map.residues);
    }
  }
  if (!map.residues) fail("The %s file is no contact map: it has no line \"residues N\".", role);
  free(line);
  fclose(file);
  sort_and_drop_repeats(&map);
  return map;
}
