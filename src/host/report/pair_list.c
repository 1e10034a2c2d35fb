/* A list of many pairs: its columns, its order, and how many of them each test finds. */
#include <stdio.h>

#include "report/selection.h"

static mx_view holder_of(const mx_pair_column *column, mx_view entry) {
    return mx_part(column->part_of ? column->part_of(entry) : entry, column->object);
}

mx_word mx_shown_in(const mx_pair_column *column, mx_view entry) {
    const mx_view holder = holder_of(column, entry);
    mx_word word;
    if (column->is_p)
        return mx_shown_p(holder, column->key);
    if (json_is_integer(mx_part(holder, column->key).node))
        return mx_grouped(mx_count(holder, column->key));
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

static bool any_pair_has(mx_view results, const mx_pair_column *column) {
    for (int64_t k = 0; k < mx_size(results); k++)
        if (mx_holds(holder_of(column, mx_nth(results, k)), column->key))
            return true;
    return false;
}

static void offer(column_list *list, mx_pair_column column) {
    if (any_pair_has(list->results, &column))
        list->columns[list->count++] = column;
}

int mx_listed_tests(mx_view results, mx_listed_test tests[MX_MOST_LISTED_TESTS]) {
    int count = 0;
    for (int t = 0; t < mx_test_count; t++) {
        const char *name = mx_tests[t]->name;
        /* The permutations' q is the entry's own. */
        const mx_listed_test both[] = {{"Permuted cosine test", "perm", "permutation", ""},
                                       {mx_tests[t]->title, name, name, name}};
        for (int k = mx_tests[t]->is_permuted ? 0 : 1; k < 2; k++)
            if (any_pair_has(results, &(mx_pair_column){.object = both[k].object, .key = "p"}))
                tests[count++] = both[k];
    }
    return count;
}

static void offer_test(column_list *list, const mx_listed_test *test) {
    mx_pair_column column = {.object = test->object, .key = "p", .is_p = true};
    const bool is_permuted = mx_same(test->object, "permutation");
    column.is_detail = list->count > 0 && !is_permuted;
    (void)snprintf(column.heading.text, sizeof column.heading.text, "p_%s", test->brief);
    offer(list, column);
    if (list->count == 1)
        offer(list, (mx_pair_column){{"q"}, NULL, test->holder_of_q, "q", true});
    if (is_permuted)
        offer(list, (mx_pair_column){{"p_fwer"}, NULL, "permutation", "p_fwer", true});
}

static mx_view findings_of(mx_view entry) {
    return mx_part_if_any(entry, "fdr");
}

static mx_view marginal_of(mx_view entry) {
    return mx_part_if_any(entry, "marginal");
}

int mx_pair_columns(mx_view results, mx_pair_column columns[MX_MOST_PAIR_COLUMNS]) {
    column_list list = {results, columns, 0};
    mx_listed_test tests[MX_MOST_LISTED_TESTS];
    for (int t = 0, count = mx_listed_tests(results, tests); t < count; t++)
        offer_test(&list, &tests[t]);
    offer(&list, (mx_pair_column){{"net"}, NULL, "net", "indirect"});
    offer(&list, (mx_pair_column){{"low"}, NULL, "net", "ci.0"});
    offer(&list, (mx_pair_column){{"high"}, NULL, "net", "ci.1"});
    offer(&list, (mx_pair_column){{"net per SD"}, NULL, "net", "indirect_per_sd"});
    offer(&list, (mx_pair_column){{"found"}, findings_of, "", "discoveries"});
    offer(&list, (mx_pair_column){{"marginal"}, marginal_of, "", "discoveries"});
    const int first_of_composites = list.count;
    offer(&list, (mx_pair_column){{"lead"}, NULL, "", "lead"});
    offer(&list, (mx_pair_column){{"K"}, mx_shortlist_of, "", "k"});
    offer(&list, (mx_pair_column){{"in sample"}, mx_lead_paths, "", "indirect"});
    offer(&list, (mx_pair_column){{"held out"}, mx_held_lead_paths, "", "indirect"});
    offer(&list, (mx_pair_column){{"held per SD"}, mx_held_lead_paths, "", "indirect_per_sd"});
    offer(&list, (mx_pair_column){{"its p"}, mx_held_lead_paths, "", "p", true});
    for (int c = first_of_composites; c < list.count; c++)
        columns[c].is_detail = true;
    return list.count;
}

double mx_surprise(const mx_listed_test *test, mx_view entry) {
    const mx_view figures = mx_part(entry, test->object);
    const mx_view logarithm = mx_part_if_any(figures, "neg_log10_p");
    if (mx_holds(logarithm, ""))
        return mx_number(logarithm, "");
    return -log10(mx_number(figures, "p") + 1e-300);
}

bool mx_is_discovery(const mx_listed_test *test, mx_view entry) {
    return mx_holds(mx_part(entry, test->object), "p") &&
           mx_number(mx_part(entry, test->holder_of_q), "q") <= MX_LEVEL;
}

int64_t mx_count_discoveries(const mx_listed_test *test, mx_view results) {
    int64_t found = 0;
    for (int64_t k = 0; k < mx_size(results); k++)
        found += mx_is_discovery(test, mx_nth(results, k));
    return found;
}

void mx_add_ranking(mx_json root, mx_ranked *order) {
    mx_phrase mistake = {""};
    const mx_view results = {mx_at(root.node, "results"), &mistake};
    const int64_t count = mx_size(results);
    mx_listed_test tests[MX_MOST_LISTED_TESTS];
    const bool is_tested = mx_listed_tests(results, tests) > 0;
    for (int64_t k = 0; k < count; k++) {
        const mx_view entry = mx_nth(results, k);
        /* Permutation p-values tie at their floor, where the cosine test still tells them apart. */
        const double tie_break = 1e-9 * fmax(mx_number(entry, "cosine.neg_log10_p"), 0);
        const double surprise = is_tested ? mx_surprise(&tests[0], entry) + tie_break : NAN;
        order[k] = (mx_ranked){isfinite(surprise) ? -surprise : 1, k};
    }
    mx_sort_ranked(order, count);
    const mx_json ranking = mx_json_array(root, "ranking");
    for (int64_t k = 0; k < count; k++)
        mx_json_whole(ranking, NULL, order[k].index);
}

mx_view mx_ranked_pair(mx_view fit, int64_t place) {
    return mx_nth(mx_part(fit, "results"), mx_count(mx_nth(mx_part(fit, "ranking"), place), ""));
}
