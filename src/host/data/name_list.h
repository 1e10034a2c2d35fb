/* The lists of names and globs that choose columns. */
#ifndef MX_DATA_NAME_LIST_H
#define MX_DATA_NAME_LIST_H

#include "core/pool.h"

typedef struct {
    const char *option;
    const char **items;
    int64_t count;
} mx_list;

/* Keeps the item itself, and no copy. */
MX_STATUS mx_list_add(mx_pool *pool, mx_list *list, const char *item);

/* Whether an item is this name, as it stands or as a glob. With `level`, NAME=LEVEL matches too,
 * and *level is set to the level or to NULL. */
bool mx_item_matches(const char *item, const char *name, const char **level);
bool mx_list_matches(const mx_list *list, const char *name);

/* Whether an item is this very name. */
bool mx_list_has(const mx_list *list, const char *name);

/* Joins again the items that are one of the names, split at its commas. */
MX_STATUS mx_list_rejoin(mx_pool *pool, mx_list *list, const char *const *names, int64_t count);

/* What follows the column's name in a condition of --where: "=VALUE" or "!=VALUE"; or NULL. */
const char *mx_test_on(const char *condition, const char *column);

bool mx_is_glob(const char *item);

/* The length of NAME in NAME=LEVEL, or of the whole item. The = of a comparison, as in BMI>=30,
 * is part of a name. */
size_t mx_name_length(const char *item);

#endif
