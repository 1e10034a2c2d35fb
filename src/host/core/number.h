/* Decimal numbers, correctly rounded and independent of the locale. */
#ifndef MX_CORE_NUMBER_H
#define MX_CORE_NUMBER_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum { MX_NUMBER_SIZE = 32 };

/* Reads the number that starts at `begin`; returns its end, or `begin` if there is none. */
const char *mx_scan_number(const char *begin, const char *end, char decimal_mark, double *value);

/* Reads a string that holds one finite number and nothing else. */
bool mx_parse_number(const char *text, double *value);

/* Writes the shortest text that reads back as the same double; returns its length. */
int mx_print_number(double value, char text[MX_NUMBER_SIZE]);

#ifdef __cplusplus
}
#endif

#endif
