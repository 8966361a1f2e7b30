/* Usage: usm FIRST SECOND
 * Prints the universal similarity metric of two contact maps: how little one helps to compress the other. */
#include <lzma.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "contact_map.h"

/* One line per residue, with the steps to its later partners. Unlike residue numbers, these survive an insertion. */
static char *describe(ContactMap map) {
  char *text = allocate(map.residues + map.count * sizeof "100000 " + 1, 1), *end = text;
  for (int residue = 0, c = 0; residue < map.residues; residue++) {
    for (; c < map.count && map.contacts[c].low == residue; c++) {
      end += sprintf(end, "%d ", map.contacts[c].high - residue);
    }
    *end++ = '\n';
  }
  return text;
}

/* The size of two texts in a row as raw LZMA, with a window that covers both. */
static double compressed_size(const char *head, const char *tail) {
  size_t size = strlen(head) + strlen(tail), capacity = 2 * size + 1024, used = 0;
  char *text = allocate(size + 1, 1);
  uint8_t *packed = allocate(capacity, 1);
  strcat(strcpy(text, head), tail);

  lzma_options_lzma options;
  lzma_lzma_preset(&options, LZMA_PRESET_DEFAULT);
  options.dict_size = size < LZMA_DICT_SIZE_MIN ? LZMA_DICT_SIZE_MIN : size;
  options.pb = 0; /* Text has no alignment. */
  lzma_filter filters[] = {{LZMA_FILTER_LZMA1, &options}, {LZMA_VLI_UNKNOWN, NULL}};
  lzma_ret status = lzma_raw_buffer_encode(filters, NULL, (uint8_t *)text, size, packed, &used, capacity);
  if (status != LZMA_OK) fail("The maps could not be compressed (liblzma error %d).", status);
  free(text);
  free(packed);
  return used;
}

static double larger(double a, double b) { return a > b ? a : b; }

int main(int argc, char **argv) {
  if (argc != 3) fail("Usage: usm FIRST SECOND");
  const char *x = describe(read_contact_map(argv[1], "first"));
  const char *y = describe(read_contact_map(argv[2], "second"));
  double x_alone = compressed_size(x, ""), y_alone = compressed_size(y, "");
  double x_given_y = compressed_size(y, x) - y_alone, y_given_x = compressed_size(x, y) - x_alone;
  printf("Distance %.6f\n", larger(x_given_y, y_given_x) / larger(x_alone, y_alone));
}
