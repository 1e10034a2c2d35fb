/* maxie-mpi: the same program, with the ranks of an MPI job as the library's team. */
#include <mpi.h>

#include "cli/cli.h"

/* MPI counts are ints. */
#define MOST_AT_ONCE (INT64_C(1) << 26)

static int sum(void *user, double *values, int64_t count) {
    (void)user;
    int code = MPI_SUCCESS;
    for (int64_t done = 0; done < count && code == MPI_SUCCESS; done += MOST_AT_ONCE)
        code = MPI_Allreduce(MPI_IN_PLACE, values + done, (int)mx_min(count - done, MOST_AT_ONCE),
                             MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    return code;
}

static int broadcast(void *user, void *bytes, int64_t count) {
    (void)user;
    int code = MPI_SUCCESS;
    for (int64_t done = 0; done < count && code == MPI_SUCCESS; done += MOST_AT_ONCE)
        code = MPI_Bcast((char *)bytes + done, (int)mx_min(count - done, MOST_AT_ONCE), MPI_BYTE, 0,
                         MPI_COMM_WORLD);
    return code;
}

static bool find_place(maxie_team *team) {
    MPI_Comm node = MPI_COMM_NULL;
    return MPI_Comm_rank(MPI_COMM_WORLD, &team->rank) == MPI_SUCCESS &&
           MPI_Comm_size(MPI_COMM_WORLD, &team->ranks) == MPI_SUCCESS &&
           MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, team->rank, MPI_INFO_NULL,
                               &node) == MPI_SUCCESS &&
           MPI_Comm_rank(node, &team->node_rank) == MPI_SUCCESS &&
           MPI_Comm_size(node, &team->node_ranks) == MPI_SUCCESS &&
           MPI_Comm_free(&node) == MPI_SUCCESS;
}

/* A rank that fails alone would leave the others waiting for it, so any failure ends the job. */
int main(int argc, char **argv) {
    maxie_team team = {.size = sizeof team, .sum = sum, .broadcast = broadcast};
    int threading = 0;
    if (MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threading) != MPI_SUCCESS ||
        !find_place(&team)) {
        (void)fputs("maxie: error: MPI did not start\n", stderr);
        return EXIT_RESOURCE;
    }
    bool failed = false;
    /* Only this thread calls MPI, but below that level no other may even exist. */
    const bool single_threaded = threading < MPI_THREAD_FUNNELED;
    const int code = cli_main(argc, argv, &team, single_threaded, &failed);
    if (failed && team.ranks > 1)
        MPI_Abort(MPI_COMM_WORLD, code);
    return MPI_Finalize() == MPI_SUCCESS ? code : EXIT_RESOURCE;
}
