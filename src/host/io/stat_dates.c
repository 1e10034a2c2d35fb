/* SPSS, Stata and SAS store a date as a number, and only its display format tells. */
#include <ctype.h>
#include <time.h>

#include "io/stat_file.h"

#define DAY 86400.0
#define FROM_1960 (-3653 * DAY)
#define FROM_1582 (-141428 * DAY) /* 14 October, the eve of the Gregorian calendar */

static const mx_calendar plain = {0}, clock_or_period = {.is_time = true};

mx_key mx_format_name(const char *format) {
    mx_key name = {{0}};
    size_t length = strnlen(format, sizeof name.text - 1);
    while (length > 0 && strchr("0123456789. ", format[length - 1]))
        length--;
    for (size_t i = 0; i < length; i++)
        name.text[i] = (char)tolower((unsigned char)format[i]);
    return name;
}

static mx_calendar spss_calendar(const char *name) {
    if (mx_is_one_of(name, "date adate edate jdate sdate qyr moyr wkyr datetime ymdhms"))
        return (mx_calendar){true, 1, FROM_1582};
    return mx_is_one_of(name, "time dtime mtime") ? clock_or_period : plain;
}

static mx_calendar stata_calendar(const char *format) {
    format += strspn(format, "%-");
    if (format[0] == 'd' || mx_starts(format, "td"))
        return (mx_calendar){true, DAY, FROM_1960};
    if (mx_starts(format, "tc") || mx_starts(format, "tC"))
        return (mx_calendar){true, 1e-3, FROM_1960};
    return format[0] == 't' ? clock_or_period : plain;
}

static mx_calendar sas_calendar(const char *name) {
    static const char *const families[] = {"ddmmyy", "mmddyy",  "yymm",    "mmyy",
                                           "yyq",    "weekdat", "worddat", "nldate"};
    bool is_date = mx_is_one_of(name, "date monyy yymon julian julday year qtr month monname day "
                                      "weekday downame e8601da b8601da is8601da eurdfde eurdfdd");
    for (int64_t i = 0; i < MX_COUNT(families); i++)
        is_date = is_date || mx_starts(name, families[i]);
    if (is_date)
        return (mx_calendar){true, DAY, FROM_1960};
    if (mx_starts(name, "nldatm") ||
        mx_is_one_of(name, "datetime dateampm mdyampm dtdate e8601dt b8601dt is8601dt e8601dn "
                           "b8601dn e8601dz b8601dz eurdfdt"))
        return (mx_calendar){true, 1, FROM_1960};
    return mx_is_one_of(name, "time timeampm tod hhmm mmss hour e8601tm b8601tm is8601tm")
               ? clock_or_period
               : plain;
}

mx_calendar mx_calendar_of(mx_package package, const char *format) {
    if (package == MX_STATA)
        return stata_calendar(format);
    const mx_key name = mx_format_name(format);
    return package == MX_SPSS ? spss_calendar(name.text) : sas_calendar(name.text);
}

bool mx_print_date(mx_calendar calendar, double value, mx_word *date) {
    const double seconds = round(calendar.origin + calendar.seconds * value);
    struct tm parts;
    if (!(fabs(seconds) < 1e12) || !gmtime_r(&(time_t){(time_t)seconds}, &parts))
        return false;
    if (fmod(seconds, DAY) == 0)
        return strftime(date->text, sizeof date->text, "%Y-%m-%d", &parts) > 0;
    return strftime(date->text, sizeof date->text, "%Y-%m-%d %H:%M:%S", &parts) > 0;
}
