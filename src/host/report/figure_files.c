#include "report/figure_files.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <stdio.h>
#include <unistd.h>

#include "report/page.h"

/* A file's first line says who wrote it, and its second under which name. */
#define FIRST_LINE "<?xml version='1.0' encoding='UTF-8'?><!-- A figure of a maxie report -->\n"
#define OPENING FIRST_LINE MX_FIGURE_OPENING " id='"

enum { LONGEST_STEM = 100 };

typedef enum {
    NOTHING, /* to lose */
    OURS,
    RENAMED,
    FOREIGN
} owner;

static MX_STATUS find_owner(maxie_context *context, const char *path, owner *found) {
    char start[sizeof OPENING + 256] = "";
    struct stat facts;
    *found = NOTHING;
    if (stat(path, &facts) != 0 || !S_ISREG(facts.st_mode) || facts.st_size == 0)
        return MAXIE_OK;
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    const bool was_read = file >= 0 && read(file, start, sizeof start - 1) >= 0;
    const int error = errno;
    if (file >= 0)
        (void)close(file);
    if (!was_read)
        return MX_FAIL(context, MAXIE_ERROR_DISK, "cannot tell whether maxie wrote %s: %s", path,
                       strerror(error));
    const char *name = strrchr(path, '/') + 1, *id = start + strlen(OPENING);
    const size_t stem = strlen(name) - strlen(".svg");
    if (!mx_starts(start, OPENING))
        *found = FOREIGN;
    else
        *found = strncmp(id, name, stem) == 0 && id[stem] == '\'' ? OURS : RENAMED;
    return MAXIE_OK;
}

static void close_directory(void *unused, void *listing) {
    (void)unused;
    (void)closedir(listing);
}

typedef struct {
    const char **paths;
    int64_t count;
} path_list;

static MX_STATUS list_figures(mx_pool *scratch, const char *directory, path_list *found) {
    DIR *listing = opendir(directory);
    *found = (path_list){0};
    if (!listing && errno == ENOENT)
        return MAXIE_OK;
    if (!listing)
        return MX_FAIL(scratch->context, MAXIE_ERROR_DISK, "cannot list the directory %s: %s",
                       directory, strerror(errno));
    MX_TRY(mx_pool_adopt(scratch, close_directory, NULL, listing));
    for (const struct dirent *item = readdir(listing); item; item = readdir(listing)) {
        if (fnmatch("report-*.svg", item->d_name, 0) != 0)
            continue;
        MX_TRY(MX_EXTEND(scratch, found->paths, found->count));
        MX_TRY(mx_pool_format(scratch, &found->paths[found->count++], "%s/%s", directory,
                              item->d_name));
    }
    return MAXIE_OK;
}

maxie_status mx_check_figure_files(mx_pool *scratch, const mx_input *inputs,
                                   const char *directory) {
    path_list present;
    MX_TRY(list_figures(scratch, directory, &present));
    for (int64_t k = 0; k < present.count; k++) {
        owner found = NOTHING;
        MX_TRY(mx_spare_inputs(scratch->context, inputs, present.paths[k]));
        MX_TRY(find_owner(scratch->context, present.paths[k], &found));
        if (found == FOREIGN)
            return MX_FAIL(scratch->context, MAXIE_ERROR_USAGE,
                           "%s could be overwritten by a figure, and maxie did not write it; "
                           "rename it, or choose another --out",
                           present.paths[k]);
    }
    return MAXIE_OK;
}

/* "The paths, held out" gives report-the-paths-held-out. A minus sign becomes a word, since a
 * sweep's titles can differ in nothing else. */
static mx_phrase stem_of(const char *title) {
    mx_phrase stem = {"report"};
    size_t length = strlen(stem.text);
    bool between_words = true;
    for (const char *at = title; *at != '<' && length < LONGEST_STEM; at++) {
        const bool is_capital = *at >= 'A' && *at <= 'Z';
        const bool is_kept = is_capital || (*at >= 'a' && *at <= 'z') || (*at >= '0' && *at <= '9');
        if (*at == '&')
            at += strcspn(at, ";");
        if (mx_starts(at, " -"))
            length += (size_t)snprintf(stem.text + length, sizeof stem.text - length, "-minus");
        if (is_kept && between_words)
            stem.text[length++] = '-';
        if (is_kept)
            stem.text[length++] = (char)(is_capital ? *at - 'A' + 'a' : *at);
        between_words = !is_kept;
    }
    return stem;
}

static bool is_drafted(const mx_figure_files *drafts, const char *path) {
    for (int64_t k = 0; k < drafts->count; k++)
        if (mx_same(drafts->files[k]->path, path))
            return true;
    return false;
}

/* `figure` is the page from a figure's opening on. */
static MX_STATUS draft(mx_pool *scratch, const char *figure, const char *directory,
                       mx_figure_files *drafts) {
    const char *rest = figure + strlen(MX_FIGURE_OPENING), *path = NULL;
    const mx_phrase titled = stem_of(strstr(figure, "<title>") + strlen("<title>"));
    const char *stem = titled.text;
    mx_file *file = NULL;
    MX_TRY(mx_pool_format(scratch, &path, "%s/%s.svg", directory, stem));
    for (int copy = 2; is_drafted(drafts, path); copy++) {
        MX_TRY(mx_pool_format(scratch, &stem, "%s-%d", titled.text, copy));
        MX_TRY(mx_pool_format(scratch, &path, "%s/%s.svg", directory, stem));
    }
    MX_TRY(mx_file_create(scratch, NULL, path, &file));
    mx_text_format(&file->buffer, OPENING "%s'", stem);
    mx_file_write(file, rest, strstr(rest, "</svg>") - rest);
    mx_text_add(&file->buffer, "</svg>\n");
    MX_TRY(MX_EXTEND(scratch, drafts->files, drafts->count));
    drafts->files[drafts->count++] = file;
    return mx_file_seal(file);
}

/* Users' text on the page is escaped, so only a figure can hold the opening. */
maxie_status mx_draft_figure_files(mx_pool *scratch, const char *page, const char *directory,
                                   mx_figure_files *drafts) {
    *drafts = (mx_figure_files){0};
    for (const char *figure = strstr(page, MX_FIGURE_OPENING); figure;
         figure = strstr(figure + 1, MX_FIGURE_OPENING))
        MX_TRY(draft(scratch, figure, directory, drafts));
    return MAXIE_OK;
}

maxie_status mx_commit_figure_files(mx_pool *scratch, const char *directory,
                                    const mx_figure_files *drafts) {
    path_list present;
    MX_TRY(list_figures(scratch, directory, &present));
    for (int64_t k = 0; k < drafts->count; k++)
        MX_TRY(mx_file_commit(drafts->files[k]));
    for (int64_t k = 0; k < present.count; k++) {
        const char *path = present.paths[k];
        owner found = NOTHING;
        if (!is_drafted(drafts, path))
            MX_TRY(find_owner(scratch->context, path, &found));
        if (found == OURS && unlink(path) != 0 && errno != ENOENT)
            return MX_FAIL(scratch->context, MAXIE_ERROR_DISK, "cannot remove the outdated %s: %s",
                           path, strerror(errno));
    }
    return MAXIE_OK;
}
