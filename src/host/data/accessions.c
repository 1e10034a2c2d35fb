#include "data/accessions.h"

#include "data/roles.h"

static size_t count_digits(const char *text) {
    return strspn(text, "0123456789");
}

/* Letters for the species and the kind of feature stand between ENS and the number. */
static bool is_ensembl(const char *name) {
    return mx_starts(name, "ENS") &&
           count_digits(name + strspn(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZ")) == 11;
}

/* The length of the number tells a CpG site from cg01, the first of a control group. */
static bool is_numbered_entry(const char *name) {
    static const struct {
        const char *prefix;
        size_t fewest_digits;
    } forms[] = {{"cg", 8},  {"ILMN_", 6}, {"NM_", 6},  {"HMDB", 5}, {"OTU_", 1}, {"OTU", 1},
                 {"Otu", 1}, {"ASV", 1},   {"ASV_", 1}, {"Zotu", 1}, {"rs", 5}};
    for (int64_t i = 0; i < MX_COUNT(forms); i++)
        if (mx_starts(name, forms[i].prefix) &&
            count_digits(name + strlen(forms[i].prefix)) >= forms[i].fewest_digits)
            return true;
    return false;
}

bool mx_is_accession(const char *name) {
    const bool is_probe_set = count_digits(name) >= 4 && mx_ends_in(name, "_at");
    const bool is_lineage = mx_starts(name, "k__") || mx_starts(name, "d__");
    const bool is_microrna = strstr(name, "-miR-") || strstr(name, "-let-7");
    return is_microrna || is_probe_set || is_lineage || is_ensembl(name) || is_numbered_entry(name);
}
