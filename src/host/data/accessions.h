/* The names that databases give to genes, probes, metabolites and taxa, and no study to a sample.
 */
#ifndef MX_DATA_ACCESSIONS_H
#define MX_DATA_ACCESSIONS_H

#include <stdbool.h>

bool mx_is_accession(const char *name);

#endif
