/* Usage: maxcmo FIRST SECOND SEED RESTARTS
 * Prints the measures of the best contact map overlap found, and writes alignment.txt. */
#include <stdio.h>
#include <stdlib.h>

#include "overlap_search.h"

static int compare_maps(ContactMap a, ContactMap b) {
  int order = a.residues != b.residues ? a.residues - b.residues : a.count - b.count;
  for (int c = 0; !order && c < a.count; c++) order = compare_contacts(&a.contacts[c], &b.contacts[c]);
  return order;
}

int main(int argc, char **argv) {
  if (argc != 5) fail("Usage: maxcmo FIRST SECOND SEED RESTARTS");
  ContactMap first = read_contact_map(argv[1], "first"), second = read_contact_map(argv[2], "second");
  /* The search is not symmetric, so the maps enter it in an order of their own. */
  int swapped = compare_maps(first, second) > 0;
  ContactMap a = swapped ? second : first, b = swapped ? first : second;
  Alignment best = search_overlap(a, b, strtoull(argv[3], NULL, 10), atoi(argv[4]));

  FILE *file = fopen("alignment.txt", "w");
  if (!file) fail("alignment.txt cannot be written.");
  int aligned = 0;
  for (int i = 0; i < a.residues; i++) {
    int j = best.partner[i];
    if (j == UNALIGNED) continue;
    fprintf(file, "%d %d\n", (swapped ? j : i) + 1, (swapped ? i : j) + 1);
    aligned++;
  }
  if (fclose(file)) fail("alignment.txt cannot be written.");
  double normalised = best.overlap ? 2.0 * best.overlap / (a.count + b.count) : 0;
  printf("Overlap %d\nAlign %d\nNormOverlap %.6f\n", best.overlap, aligned, normalised);
}
