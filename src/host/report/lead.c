/* Which test and which composite the summary, the page and tests.tsv put first. */
#include <stdio.h>

#include "report/report.h"

mx_view mx_lead_paths(mx_view entry) {
    return mx_part(entry, mx_string(entry, "lead"));
}

mx_view mx_held_lead_paths(mx_view entry) {
    return mx_part(mx_part(entry, "holdout"), mx_string(entry, "lead"));
}

mx_leading mx_leading_test(mx_view entry) {
    for (int t = 0; t < mx_test_count; t++) {
        const mx_view figures = mx_part(entry, mx_tests[t]->name);
        if (mx_tests[t]->is_permuted && mx_holds(entry, "permutation.p"))
            return (mx_leading){mx_part(entry, "permutation"), entry, "Permutation test"};
        if (mx_holds(figures, "p"))
            return (mx_leading){figures, figures, mx_tests[t]->title};
    }
    const mx_view null = {NULL, entry.mistake};
    return (mx_leading){null, null, ""};
}

const char *mx_cluster_mark(mx_view test) {
    return mx_holds(test, "ignores_clusters") ? " (ignores the clusters)" : "";
}

mx_phrase mx_shown_net(mx_view net) {
    mx_phrase shown;
    char interval[128] = "";
    if (mx_holds(net, "ci"))
        (void)snprintf(interval, sizeof interval, " (95%% interval %s to %s)",
                       mx_shown_at(net, "ci.0", 3).text, mx_shown_at(net, "ci.1", 3).text);
    (void)snprintf(shown.text, sizeof shown.text, "%s%s; proportion of the total %s",
                   mx_shown_at(net, "indirect", 3).text, interval,
                   mx_shown_at(net, "proportion", 3).text);
    return shown;
}

const char *mx_naming_note(mx_view entry) {
    if (!(mx_number(mx_lead_paths(entry), "total") < 0) || !mx_holds(entry, "suppression.alpha"))
        return NULL;
    return "The total effect is negative. The composites are named by the sign of their indirect "
           "effect, concordant for positive and suppression for negative, so here it is the "
           "suppression composite that works with the total effect.";
}

static mx_view holder_of(const mx_pair_column *column, mx_view entry) {
    return mx_part(column->part_of ? column->part_of(entry) : entry, column->object);
}

mx_word mx_shown_in(const mx_pair_column *column, mx_view entry) {
    const mx_view holder = holder_of(column, entry);
    mx_word word;
    if (column->is_p)
        return mx_shown_p(holder, column->key);
    if (!json_is_string(mx_part(holder, column->key).node))
        return mx_shown_at(holder, column->key, 3);
    (void)snprintf(word.text, sizeof word.text, "%s", mx_string(holder, column->key));
    return word;
}

typedef struct {
    mx_view results;
    mx_pair_column *columns;
    int count;
} column_list;

/* Returns whether any pair has a value in it. */
static bool offer(column_list *list, mx_pair_column column) {
    for (int64_t k = 0; k < mx_size(list->results); k++)
        if (mx_holds(holder_of(&column, mx_nth(list->results, k)), column.key)) {
            list->columns[list->count++] = column;
            return true;
        }
    return false;
}

static mx_view holder_of_q(mx_view entry) {
    return mx_leading_test(entry).with_q;
}

/* The first p-value gets its q beside it. */
static void offer_p(column_list *list, const char *object, const char *heading) {
    mx_pair_column column = {.object = object, .key = "p", .is_p = true};
    (void)snprintf(column.heading.text, sizeof column.heading.text, "p_%s", heading);
    if (offer(list, column) && list->count == 1)
        offer(list, (mx_pair_column){{"q"}, holder_of_q, "", "q", true});
}

int mx_pair_columns(mx_view results, mx_pair_column columns[MX_MOST_PAIR_COLUMNS]) {
    column_list list = {results, columns, 0};
    for (int t = 0; t < mx_test_count; t++) {
        if (mx_tests[t]->is_permuted) {
            offer_p(&list, "permutation", "perm");
            offer(&list, (mx_pair_column){{"p_fwer"}, NULL, "permutation", "p_fwer", true});
        }
        offer_p(&list, mx_tests[t]->name, mx_tests[t]->name);
    }
    offer(&list, (mx_pair_column){{"net"}, NULL, "net", "indirect"});
    offer(&list, (mx_pair_column){{"lead"}, NULL, "", "lead"});
    offer(&list, (mx_pair_column){{"in sample"}, mx_lead_paths, "", "indirect"});
    offer(&list, (mx_pair_column){{"held out"}, mx_held_lead_paths, "", "indirect"});
    offer(&list, (mx_pair_column){{"its p"}, mx_held_lead_paths, "", "p", true});
    return list.count;
}
