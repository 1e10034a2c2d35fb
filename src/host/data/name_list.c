#include "data/name_list.h"

#include <fnmatch.h>
#include <stdio.h>

maxie_status mx_list_add(mx_pool *pool, mx_list *list, const char *item) {
    MX_TRY(MX_EXTEND(pool, list->items, list->count));
    list->items[list->count++] = item;
    return MAXIE_OK;
}

bool mx_is_glob(const char *item) {
    return strpbrk(item, "*?[") != NULL;
}

static bool is_name_or_glob(const char *item, const char *name) {
    return mx_same(item, name) || (mx_is_glob(item) && fnmatch(item, name, FNM_NOESCAPE) == 0);
}

bool mx_item_matches(const char *item, const char *name, const char **level) {
    char head[256];
    if (level)
        *level = NULL;
    if (is_name_or_glob(item, name))
        return true;
    for (const char *equals = item; level && (equals = strchr(equals, '=')); equals++) {
        (void)snprintf(head, sizeof head, "%.*s", (int)(equals - item), item);
        if (!is_name_or_glob(head, name))
            continue;
        *level = equals + 1;
        return true;
    }
    return false;
}

bool mx_list_matches(const mx_list *list, const char *name) {
    const char *level = NULL;
    for (int64_t i = 0; i < list->count; i++)
        if (mx_item_matches(list->items[i], name, &level))
            return true;
    return false;
}

size_t mx_name_length(const char *item) {
    for (const char *sign = item; (sign = strchr(sign, '=')); sign++) {
        const bool compares = sign == item || strchr("<>!=", sign[-1]) || sign[1] == '=';
        if (!compares)
            return (size_t)(sign - item);
    }
    return strlen(item);
}
