#include "core/number.h"

#include <charconv>
#include <cmath>
#include <cstring>

#include <fast_float/fast_float.h>

const char *mx_scan_number(const char *begin, const char *end, char decimal_mark, double *value) {
    const bool plus = end - begin > 1 && begin[0] == '+' && begin[1] != '-';
    const fast_float::parse_options options{fast_float::chars_format::general, decimal_mark};
    const auto parsed =
        fast_float::from_chars_advanced(plus ? begin + 1 : begin, end, *value, options);
    return parsed.ec == std::errc::invalid_argument ? begin : parsed.ptr;
}

bool mx_parse_number(const char *text, double *value) {
    const char *end = text + std::strlen(text);
    return end > text && mx_scan_number(text, end, '.', value) == end && std::isfinite(*value);
}

int mx_print_number(double value, char text[MX_NUMBER_SIZE]) {
    char *last = text + MX_NUMBER_SIZE - 1;
    // Whole numbers are often IDs or codes, which must not turn into 1e+05.
    const bool whole = std::fabs(value) < 1e15 && value == std::floor(value);
    char *end = whole ? std::to_chars(text, last, static_cast<int64_t>(value)).ptr
                      : std::to_chars(text, last, value).ptr;
    *end = '\0';
    return static_cast<int>(end - text);
}
