/* The net indirect effect of all mediators: the total effect less the direct one, which is the
 * exposure's coefficient given all of X. No weights are chosen for it, so it is not optimistic in
 * sample. It equals the sum of the two MaxIE composites' effects, and needs the primal. */
#ifndef MX_MEDIATION_NET_H
#define MX_MEDIATION_NET_H

#include "core/clusters.h"
#include "mediation/pairs.h"

typedef struct {
    bool exists;
    double indirect, proportion;
    double se, interval[2]; /* NaN without the projection's scores; the interval is 95% */
    /* The total effect's, likewise. It has them even where the net effect does not exist. */
    double total_se, total_interval[2];
    double proportion_interval[2]; /* Fieller's; NaN also where that is unbounded */
} mx_net;

mx_net mx_net_effect(mx_geometry geometry, mx_shape shape);

/* Sandwich standard errors, and the intervals. `buffer` holds one number a sample. */
void mx_net_uncertainty(const mx_projection *projection, mx_pairing pair, mx_totals totals,
                        mx_shape shape, const mx_clusters *clusters, double *buffer, mx_net *net);

#endif
