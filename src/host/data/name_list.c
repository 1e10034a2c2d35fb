#include "data/name_list.h"

#include <fnmatch.h>
#include <stdio.h>

#include "core/words.h"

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

bool mx_list_has(const mx_list *list, const char *name) {
    return mx_index_of(name, list->items, list->count) != MX_UNSET;
}

/* How many items, from `first` on, spell the name; or 0. The last of them may go on, with =LEVEL,
 * and *rest is set to that. */
static int64_t items_spelling(const mx_list *list, int64_t first, const char *name,
                              const char **rest) {
    for (int64_t i = first; i < list->count; i++) {
        const size_t length = strlen(name);
        *rest = mx_starts(list->items[i], name) ? list->items[i] + length : "?";
        if (i > first && (**rest == '\0' || **rest == '=' || mx_starts(*rest, "!=")))
            return i - first + 1;
        if (!mx_starts(name, list->items[i]))
            return 0;
        name += strlen(list->items[i]);
        name += strspn(name, " ");
        if (*name != ',')
            return 0;
        name += strspn(name, ", ");
    }
    return 0;
}

maxie_status mx_list_rejoin(mx_pool *pool, mx_list *list, const char *const *names, int64_t count) {
    for (int64_t j = 0; j < count && list->count > 1; j++) {
        if (!strchr(names[j], ','))
            continue;
        for (int64_t i = 0; i < list->count; i++) {
            const char *rest = NULL;
            const int64_t taken = items_spelling(list, i, names[j], &rest);
            if (taken == 0)
                continue;
            mx_list joined = {.option = list->option};
            const char *whole = NULL;
            MX_TRY(mx_pool_format(pool, &whole, "%s%s", names[j], rest));
            for (int64_t k = 0; k < list->count; k += k == i ? taken : 1)
                MX_TRY(mx_list_add(pool, &joined, k == i ? whole : list->items[k]));
            *list = joined;
        }
    }
    return MAXIE_OK;
}

const char *mx_test_on(const char *condition, const char *column) {
    if (!*column || !mx_starts(condition, column))
        return NULL;
    const char *test = condition + strlen(column);
    return *test == '=' || mx_starts(test, "!=") ? test : NULL;
}
